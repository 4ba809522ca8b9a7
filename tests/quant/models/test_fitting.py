from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.quant.models import naive
from tests.quant.models.histories import DEFAULT, as_of, mapped, rv_only, simulated
from tests.quant.models.real import real_history
from tests.real_data import real_file
from volcast.errors import ConflictError, InputError
from volcast.quant.measuring import decompose_untested
from volcast.quant.models import History, fit_in_sample, fit_panel, resolve_model
from volcast.quant.options import MeasureOptions


def column(fit, name):
    return [getattr(coefficient, name) for coefficient in fit.coefficients]


def test_fits_match_the_reference():
    history = mapped(
        real_history("bpq2016_SP500RM"), lambda name, x: x * (1e8 if name == "rq" else 1e4)
    )
    plain = history.measures[DEFAULT]
    untested = plain | decompose_untested(*(plain[k] for k in ("rv", "bv", "rs_pos", "rs_neg")))
    options = MeasureOptions(jump_test="none").canonical()
    history = History(history.dates, {DEFAULT: plain, options: untested})
    groups = pd.read_csv(real_file("reference/bpq_fits.csv")).groupby(["model", "horizon"])
    assert len(groups) == 15
    for (name, horizon), expected in groups:
        model = resolve_model({"name": name.split()[0], "jump_test": "none"})
        (fit,) = fit_in_sample(model, history, [horizon])
        assert (fit.n, column(fit, "term")) == (expected.n.iloc[0], expected.term.tolist())
        assert fit.r2 == pytest.approx(expected.r2.iloc[0], rel=1e-6)
        np.testing.assert_allclose(column(fit, "estimate"), expected.estimate, rtol=1e-6)
        np.testing.assert_allclose(column(fit, "std_error"), expected.std_error, rtol=1e-6)


@pytest.mark.parametrize(("hac_lags", "lags"), [(None, 10), (0, 0), (17, 17)])
def test_weighted_inference_matches_statsmodels(hac_lags, lags):
    model = resolve_model("shar")
    x, y, _ = (part[21:-5] for part in naive.design(model, simulated(), 5))
    weights = 1 / np.maximum(sm.OLS(y, x).fit().fittedvalues, y.min())
    peer = sm.WLS(y, x, weights).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    (fit,) = fit_in_sample(model, simulated(), [5], hac_lags=hac_lags)
    np.testing.assert_allclose(column(fit, "t"), peer.tvalues, rtol=1e-7)
    np.testing.assert_allclose(column(fit, "p_value"), peer.pvalues, rtol=1e-5)
    (wald,), expected = fit.wald_tests, peer.wald_test([0, 1, -1, 0, 0], scalar=True)
    assert (wald.positive, wald.negative) == ("rs_pos_d", "rs_neg_d")
    assert (wald.statistic, wald.p_value) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize("name", ["har", "shar"])
def test_an_unbalanced_panel_matches_statsmodels_with_dummies(name):
    model = resolve_model(name)
    histories = {
        "A": simulated(seed=1),
        "B": as_of(simulated(seed=2), 339, last=200),
        "C": as_of(simulated(seed=3), 250),
    }
    designs = [naive.design(model, history, 1) for history in histories.values()]
    y = np.concatenate([d[1][21:-1] for d in designs])
    ticker = np.repeat(range(3), [len(h) - 22 for h in histories.values()])
    x = np.column_stack([np.vstack([d[0][21:-1, 1:] for d in designs]), np.eye(3)[ticker]])
    day = np.unique(
        np.concatenate([h.dates[21:-1] for h in histories.values()]), return_inverse=True
    )[1]
    weights = 1 / np.bincount(day)[day]
    if model.estimator == "wls":
        floors = pd.Series(y).groupby(ticker).transform("min").to_numpy()
        weights = weights / np.maximum(sm.WLS(y, x, weights).fit().fittedvalues, floors)
    peer = sm.WLS(y, x, weights).fit(
        cov_type="hac-groupsum", cov_kwds={"time": day, "maxlags": 5, "use_correction": False}
    )
    (fit,) = fit_panel(model, histories, [1])
    estimates = [*column(fit, "estimate"), *fit.fixed_effects.values()]
    np.testing.assert_allclose(estimates, peer.params, rtol=1e-7)
    np.testing.assert_allclose(column(fit, "std_error"), peer.bse[:-3], rtol=1e-7)


def test_dropped_terms_have_no_inference():
    history = mapped(simulated(), lambda name, x: x * 0 if name == "jump_pos" else x)
    (fit,) = fit_in_sample(resolve_model("har-c-split"), history, [1])
    (gone,) = [c for c in fit.coefficients if c.dropped]
    assert (gone.term, gone.estimate, gone.std_error, gone.t) == ("j_pos_d", 0, None, None)
    assert fit.wald_tests[0].p_value is None


def test_a_fit_reads_nothing_after_its_end():
    history, model, start = simulated(), resolve_model("har"), date(2010, 4, 1)
    bounded = fit_in_sample(model, history, [5], start, history.dates[250].item())
    assert bounded == fit_in_sample(model, as_of(history, 250), [5], start)
    assert bounded[0].first_origin == start


def test_refusals_give_the_reason():
    with pytest.raises(InputError, match="not a plain regression"):
        fit_in_sample(resolve_model("auto"), simulated(), [1])
    with pytest.raises(ConflictError, match="50 rows take 72 sessions"):
        fit_in_sample(resolve_model("har"), as_of(simulated(), 9), [1])
    with pytest.raises(ConflictError, match="B: This ticker has no 'rs_pos'"):
        fit_panel(resolve_model("shar"), {"A": simulated(), "B": rv_only(simulated())}, [1])
