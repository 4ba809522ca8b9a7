"""What every model promises, averages and auto included."""

import json

import numpy as np
import pytest

from tests.quant.models.histories import EVERY_MODEL, as_of, edited, mapped, simulated
from volcast.errors import ConflictError
from volcast.quant.models import Forecaster, forecast_latest, resolve_model

pytestmark = pytest.mark.parametrize("model", EVERY_MODEL, ids=lambda model: model.name)
WINDOW = 120


def path(model, history, horizon=5):
    return Forecaster(history, WINDOW).path(model, horizon).variance


def test_later_data_change_nothing(model):
    history, origin = simulated(), 260
    noise = np.random.default_rng(1).lognormal(0, 2, len(history))
    noise[: origin + 1], noise[-3] = 1.0, np.nan
    before, after = path(model, history), path(model, mapped(history, lambda _, x: x * noise))
    np.testing.assert_allclose(after[: origin + 1], before[: origin + 1], rtol=1e-12)
    assert after[origin + 1] != before[origin + 1]


@pytest.mark.parametrize("horizon", [1, 22])
def test_the_backtest_is_what_would_have_been_served(model, horizon):
    history = simulated()
    backtest = path(model, history, horizon)
    # Among these are the eves of a missing session, of a stray date and of the year's end.
    for origin in (99, 110, 162, 246, 283, 339):
        served = forecast_latest(model, as_of(history, origin), [horizon], WINDOW)
        assert served.forecasts[0].variance == pytest.approx(backtest[origin], rel=1e-8)


def test_a_range_of_origins_is_part_of_the_whole_path(model):
    part = Forecaster(simulated(), WINDOW).path(model, 5, range(233, 300)).variance
    np.testing.assert_allclose(part, path(model, simulated())[233:300], rtol=1e-8)


def test_the_trailing_sessions_it_asks_for_are_enough(model):
    needed = model.sessions_needed(5, 60)
    history = simulated(700 if (needed or 0) < 700 else needed + 100)
    tail = as_of(history, len(history) - 1, needed)
    assert len(tail) < len(history) or model.name in ("avg-mse", "avg-rank", "avg-minvar")
    whole, cut = (forecast_latest(model, h, [5], 60).forecasts[0] for h in (history, tail))
    assert cut.variance == pytest.approx(whole.variance, rel=1e-10)


def test_forecasts_are_positive_and_finite_through_freak_days(model):
    history = edited(edited(simulated(), "rv", 150, 0.5), "rv", 230, 0.0)
    forecasts = path(model, edited(history, "bv", 200, 0.0), 1)[99:]
    assert np.isfinite(forecasts).all()
    assert (forecasts > 0).all()


@pytest.mark.parametrize("factor", [1e4, 1e-4])
def test_other_units_give_the_same_forecast(model, factor):
    powers = {"rq": 2, "return": 0.5, "jump_detected": 0}
    rescaled = mapped(simulated(), lambda name, x: x * factor ** powers.get(name, 1))
    np.testing.assert_allclose(path(model, rescaled) / factor, path(model, simulated()), rtol=1e-7)


def test_too_little_history_says_how_much_is_needed(model):
    with pytest.raises(ConflictError, match="There are 4 usable sessions") as caught:
        forecast_latest(model, as_of(simulated(), 3), [1, 66])
    needed = caught.value.extra["needed"]
    assert (caught.value.code, caught.value.extra["sessions"]) == ("insufficient_history", 4)
    assert forecast_latest(model, as_of(simulated(), needed - 1), [1, 66]).forecasts[1].variance > 0
    assert np.isnan(Forecaster(simulated()).path(model, 66).variance[: needed - 1]).all()


def test_the_specification_round_trips(model):
    again = resolve_model(json.loads(json.dumps(model.specification())))
    assert again == model
    assert again.specification() == model.specification()
