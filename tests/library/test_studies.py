"""What the papers' tables need, against pandas and statsmodels. The prices are simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox

import volcast
from tests.quant.realized import twins
from tests.support.simulated import bars, daily
from volcast.quant.covariance import evaluation

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

QUICK = {"horizons": 1, "mcs": {"draws": 100}, "spa": False}


def codes(result):
    return [each["code"] for each in result.attrs["warnings"]]


def with_jumps(seed):
    frame = bars(220, 5, seed=seed, start="2021-12-01")
    shifts = np.where(np.arange(len(frame)) % 468 == 40, 0.02, 0.0)
    frame["close"] *= np.exp(shifts.cumsum())
    frame["open"] *= np.exp(shifts.cumsum() - shifts)
    return frame


@pytest.fixture(scope="module")
def pair():
    return {name: volcast.read(with_jumps(seed), ticker=name) for seed, name in enumerate("AB")}


def har_design(rv):
    terms = pd.concat([rv, rv.rolling(5).mean(), rv.rolling(22).mean()], axis=1)
    return sm.add_constant(terms.to_numpy()[21:-1])


def test_statistics_and_correlations_match_pandas_and_statsmodels(pair):
    fields = ["rv", "jump", "return"]
    found, table = volcast.describe(pair["A"], fields=fields), volcast.measure(pair["A"])[fields]

    for ours, theirs in (("n", "count"), ("mean", "mean"), ("std", "std"), ("median", "50%")):
        np.testing.assert_allclose(found.statistics[ours], table.describe().loc[theirs])
    np.testing.assert_allclose(found.correlations, table.corr())
    rv = found.statistics.loc["rv"]
    assert rv["autocorrelation_5"] == pytest.approx(sm.tsa.acf(table["rv"], nlags=5)[5])
    assert rv["ljung_box"] == pytest.approx(acorr_ljungbox(table["rv"], [22])["lb_stat"].iloc[0])
    moments = sm.stats.stattools.jarque_bera(table["rv"])[2:]
    assert (rv["skewness"], rv["kurtosis"]) == pytest.approx(moments)


def test_a_measure_that_the_ticker_lacks_is_described_as_missing():
    found = volcast.describe(daily(40))
    assert found.statistics.loc["jump", "n"] == 0
    assert found.correlations.loc["rv"].isna().tolist()[:3] == [False, False, True]


def test_several_models_are_fitted_as_each_is_alone_and_one_that_cannot_is_named():
    prices = volcast.read(daily(200))
    found = volcast.fit(prices, ["har", "harq", "shar"], 1)

    alone = pd.concat([volcast.fit(prices, name, 1).coefficients for name in ("har", "shar")])
    pd.testing.assert_frame_equal(found.coefficients, alone.reset_index(drop=True))
    assert found.failures[["model", "code"]].to_numpy().tolist() == [["harq", "missing_measure"]]
    rv = daily(200)["rv"]
    peer = sm.OLS(rv[22:].to_numpy(), har_design(rv)).fit()
    assert found.fits["r2_adjusted"][0] == pytest.approx(peer.rsquared_adj)
    with pytest.raises(volcast.InputError, match="not both"):
        volcast.fit(prices, "har", models=["shar"])


def test_a_panels_mean_r2_leaves_out_the_differences_between_tickers():
    noise = np.random.default_rng(0).gamma(4, 1e-4 / 4, (2, 300))
    dates = daily(300)[["date"]]
    frames = {"LOW": dates.assign(rv=noise[0]), "HIGH": dates.assign(rv=10 * noise[1])}
    found = volcast.fit(frames, "har", 1)

    [fit], own = found.fits.to_dict("records"), {}
    for name, frame in frames.items():
        fitted = har_design(frame["rv"]) @ [
            fit["fixed_effects"][name],
            *found.coefficients.estimate,
        ]
        y = frame["rv"][22:]
        own[name] = 1 - np.mean((y - fitted) ** 2) / y.var(ddof=0)
    assert fit["r2_by_ticker"] == pytest.approx(own)
    assert fit["r2_mean"] == pytest.approx(np.mean(list(own.values())))
    assert fit["r2"] > 0.5 > 0.1 > fit["r2_mean"]


def test_harps_set_is_fitted_under_the_curve_of_the_whole_sample():
    frame = bars(150, 15, start="2022-01-03")
    returns = np.log(frame["close"] / frame["open"]).to_numpy().reshape(150, 26)
    prices = volcast.read(frame, sampling_seconds=900)
    whole, trailing = (
        volcast.fit(prices, "set:periodicity", 1, full_sample_curve=choice).fits.set_index("model")
        for choice in (None, False)
    )

    scales = np.sqrt(np.pi / 2 * np.abs(returns[:, 1:] * returns[:, :-1]).mean(axis=1))
    filtered = pd.Series(np.square(returns / twins.wsd(returns / scales[:, None])).sum(axis=1))
    peer = sm.OLS(np.square(returns).sum(axis=1)[22:], har_design(filtered)).fit()
    assert whole.loc["harp", "r2"] == pytest.approx(peer.rsquared, rel=1e-6)
    assert trailing.loc["harp", "r2"] != pytest.approx(peer.rsquared, rel=1e-3)
    assert whole.loc["har-cj", "r2"] == trailing.loc["har-cj", "r2"]


def test_patton_and_sheppards_set_forecasts_business_time_rv_where_it_can():
    fine = volcast.read(bars(130, 1))
    found = volcast.evaluate(fine, "set:semivariance", window=50, **QUICK)

    business, calendar = (volcast.measure(fine, sampling=x)["rv"] for x in ("business", "calendar"))
    outcomes = found.forecasts.query("model == 'shar'").set_index("origin")["actual"]
    np.testing.assert_allclose(outcomes, business.shift(-1)[outcomes.index])
    assert not np.allclose(business, calendar, rtol=1e-3, atol=0)
    peer = sm.OLS(business[22:].to_numpy(), har_design(business)).fit()
    assert volcast.fit(fine, "set:semivariance", 1).fits["r2"][0] == pytest.approx(peer.rsquared)
    mixed = volcast.evaluate(fine, ["auto", "set:semivariance"], window=50, **QUICK)
    assert (found.attrs["sampling"], mixed.attrs["sampling"]) == ("business", "calendar")
    assert "calendar_sampling" in codes(volcast.fit(daily(200), "set:semivariance", 1))
    with pytest.raises(volcast.InputError, match="needs ticks or bars"):
        volcast.fit(daily(200), sampling="business")


def test_theta_sets_the_window_of_the_preaveraged_measures():
    frame = bars(3, 1)
    returns = np.log(frame["close"] / frame["open"]).to_numpy()[:390]
    found = volcast.measure(frame, sampling_seconds=60, noise_robust=True, theta=1)["rv"].iloc[0]

    tent = np.minimum(np.arange(21), 20 - np.arange(21)) / 20
    averages = np.convolve(returns, tent[1:-1], "valid")
    noise = max(-np.mean(returns[1:] * returns[:-1]), 0) * np.sum(np.diff(tent) ** 2)
    assert found == pytest.approx(390 * (np.mean(averages**2) - noise) / np.sum(tent**2), rel=1e-3)


def test_two_years_are_evaluated_with_no_window_given(pair):
    for subject, horizons in ((daily(504), None), (volcast.basket(pair), 1)):
        found = volcast.evaluate(subject, ["har", "ewma"], horizons, mcs={"draws": 100})
        assert found.scores["n"].min() >= 100
        assert "window_shortened" in codes(found)
        assert str(found.attrs["window"]) in found.attrs["warnings"][0]["detail"]


def test_a_baskets_entry_scores_follow_from_its_forecasts(pair):
    found = volcast.evaluate(volcast.basket(pair), ["har", "har-tcj"], window=60, **QUICK)

    paths = found.forecasts.query("ticker == 'A' and other == 'B'").set_index(["model", "origin"])
    squares = ((1 - paths["forecast"] / paths["actual"]) ** 2).unstack("model")
    a, b = (volcast.measure(each)["jump_detected"][squares.index] for each in pair.values())
    jumped, score = (a & b).to_numpy(bool), found.entries.iloc[4]
    assert (score["model"], score["entry"]) == ("har-tcj", ["A", "B"])
    assert (score["n_jump"], score["n_no_jump"]) == (jumped.sum(), (~jumped).sum())
    for suffix, part in (("", squares), ("_jump", squares[jumped]), ("_no_jump", squares[~jumped])):
        assert score[f"hrmse{suffix}"] == pytest.approx(np.sqrt(part["har-tcj"].mean()))
        gains = sm.OLS((part["har"] - part["har-tcj"]).to_numpy(), np.ones(len(part)))
        peer = gains.fit(cov_type="HAC", cov_kwds={"maxlags": 5})
        assert score[f"hrmse_dm_statistic{suffix}"] == pytest.approx(peer.tvalues[0])


def test_a_baskets_forecasts_are_bounded_and_its_scores_are_not(pair, monkeypatch):
    monkeypatch.setattr(evaluation, "MOST_FORECASTS_KEPT", 100)
    found = volcast.evaluate(volcast.basket(pair), ["har", "ewma"], window=60, **QUICK)

    assert (len(found.forecasts), found.scores["n"][0]) == (96, 120)
    assert found.forecasts["origin"].max() == found.scores["last_origin"][0]
    assert "forecasts_cut_short" in codes(found)
