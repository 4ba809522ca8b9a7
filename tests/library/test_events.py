import gc

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.support import simulated
from volcast.quant.models.history import History

DAILY = simulated.daily(150)
DAILY.loc[100:, "close"] *= 0.85
DAY = DAILY["date"][100]
SPIN_OFFS = pd.DataFrame(
    {"symbol": ["BRK.B", "XYZ"], "kind": "spin_off", "date": DAY, "value": [0.1, 0.2]}
)
PLAIN = np.log(DAILY["close"][100] / DAILY["close"][99])


def share_spun_off(frame):
    return round(1 - np.exp(PLAIN - frame["return"][DAY]), 9)


def test_prices_take_the_events_of_their_name():
    named = volcast.read(DAILY, ticker="xyz")
    assert share_spun_off(volcast.measure(named, events=SPIN_OFFS)) == 0.2
    assert share_spun_off(volcast.measure(named)) == 0
    assert share_spun_off(volcast.measure(DAILY.assign(symbol="BRK.B"), events=SPIN_OFFS)) == 0.1
    assert (
        share_spun_off(volcast.measure(DAILY, events=SPIN_OFFS[1:].drop(columns="symbol"))) == 0.2
    )
    assert share_spun_off(volcast.measure(named, events=SPIN_OFFS[:0])) == 0


def test_a_doubt_of_whose_events_they_are_is_told():
    with pytest.warns(volcast.VolcastWarning, match="events_symbol_assumed"):
        assert share_spun_off(volcast.measure(DAILY, events=SPIN_OFFS[:1])) == 0.1
    with pytest.warns(volcast.VolcastWarning, match="no_own_events"):
        assert share_spun_off(volcast.measure(DAILY, ticker="ABC", events=SPIN_OFFS)) == 0
    with pytest.raises(volcast.InputError, match="Give ticker="):
        volcast.measure(DAILY, events=SPIN_OFFS)


def test_tables_are_joined_each_in_its_own_zone():
    macro = pd.DataFrame({"kind": ["cpi"], "date": DAY, "time": "08:30"})
    tokyo = volcast.read_events(macro.assign(kind="boj"), timezone="Asia/Tokyo")
    prices = volcast.read(DAILY, ticker="XYZ", events=[SPIN_OFFS, tokyo])
    assert [(e.kind, e.zone) for e in prices.events()] == [
        ("boj", "Asia/Tokyo"),
        ("spin_off", None),
    ]
    again = volcast.measure(prices, events=macro, timezone="America/New_York")
    assert share_spun_off(again) == 0.2


@pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")
def test_each_of_several_tickers_takes_its_own():
    bars = simulated.bars(5, start=DAILY["date"][98])
    members = {"BRK.B": bars, "XYZ": volcast.read(bars), "ABC": bars}
    basket = volcast.basket(members, events=SPIN_OFFS)
    assert [[e.value for e in each.events()] for each in basket.members] == [[0.1], [0.2], []]
    with pytest.raises(volcast.InputError, match="needs its ticker"):
        volcast.basket(members, events=SPIN_OFFS[:1].drop(columns="symbol"))


@pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")
def test_a_forecast_frees_its_history_without_a_collection():
    """Cycles would hold megabytes for each ticker of an evening."""
    earnings = pd.DataFrame({"kind": "earnings", "date": DAILY["date"][10::30]})

    def histories():
        return sum(type(each) is History for each in gc.get_objects())

    volcast.risk(DAILY, events=earnings)  # compiling leaves garbage of its own
    gc.collect()
    before = histories()
    gc.disable()
    try:
        volcast.forecast(DAILY, events=earnings)
        volcast.risk(DAILY, events=earnings)
        assert histories() == before
    finally:
        gc.enable()
