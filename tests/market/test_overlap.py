"""The merge rule, through placing and cleaning."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.market.sessions_kit import Market, bars, instant, placed, stamps, trades
from volcast.market.placing import BarHabits

DAY = "2024-03-04"


def busy_trades():
    """Four trades a stamp, a main venue that only the whole day shows, and a bad print."""
    times = stamps(DAY, every="5min").repeat(4)
    venues = np.where(np.arange(len(times)) < 60, "P", "N")
    frame = trades(times, size=np.arange(1.0, len(times) + 1), venue=venues)
    frame.loc[200:203, "price"] *= 1.1
    return frame


def observations(*frames, **steps):
    habits = BarHabits(60, "start")
    prices = (
        Market(*(placed(frame, earlier=habits) for frame in frames), **steps).cleaned[DAY].prices
    )
    return prices.times.tolist(), prices.prices.tolist(), prices.bar_seconds


@pytest.mark.parametrize("frame", [bars(stamps(DAY))[:312], busy_trades()], ids=["bars", "trades"])
@given(data=st.data())
def test_pieces_in_any_order_and_repeated_equal_the_whole(frame, data):
    cuts = data.draw(st.lists(st.integers(1, 61), unique=True, max_size=4))
    pieces = [frame[a:b] for a, b in pairwise([0, *sorted(5 * cut for cut in cuts), len(frame)])]
    repeats = data.draw(st.lists(st.sampled_from([*range(len(pieces)), -1]), max_size=3))
    sent = data.draw(st.permutations([*range(len(pieces)), *repeats]))
    frames = [frame if number < 0 else pieces[number] for number in sent]
    assert observations(*frames) == observations(frame)
    assert observations(*frames, merge_stamps=False) == observations(frame, merge_stamps=False)


@pytest.mark.parametrize(("end", "start"), [(104, 100), (102, 100), (104, 102), (130, 70)])
@pytest.mark.parametrize("direction", [1, -1])
def test_files_that_overlap_hold_each_trade_once(end, start, direction):
    frame = busy_trades()
    frames = [frame[:end], frame[start:]][::direction]
    assert observations(*frames, merge_stamps=False) == observations(frame, merge_stamps=False)


@pytest.mark.parametrize("make", [bars, trades])
def test_a_correction_replaces_its_span_and_keeps_the_rest(make):
    old = make(stamps(DAY))
    new = old[100:200].drop(range(120, 150))
    new.iloc[:, 1:] += 0.05
    assert observations(old, new) == observations(pd.concat([old[:100], new, old[200:]]))


def test_only_the_last_pieces_rows_are_counted():
    frame = trades(stamps(DAY))
    frame.loc[[10, 11, 300], "price"] = 0
    assert Market(placed(frame[:200]), placed(frame[200:])).dropped == {"non_positive_price": 1}
    assert Market(placed(frame), placed(frame)).dropped == {"non_positive_price": 3}


def test_a_morning_of_bars_and_an_afternoon_of_ticks_add_up_in_either_order():
    morning = bars(stamps(DAY, end="12:00"), step=1e-5)
    afternoon = trades(stamps(DAY, "12:00", every="10s"), step=1e-5)
    times, _, bar_seconds = observations(morning, afternoon)
    assert (len(times), times[0], bar_seconds) == (1 + 150 + 1440, instant(f"{DAY} 09:30"), 60)
    assert observations(afternoon, morning) == observations(morning, afternoon)


def test_a_day_sent_in_another_form_replaces_it_whole():
    ticks, long = trades(stamps(DAY, side="both")), bars(stamps(DAY, every="15min"))
    short = bars(stamps(DAY))
    for old, new in [(ticks, long), (long, ticks), (long, short), (short, long)]:
        assert observations(old, new) == observations(new)


def test_an_upload_without_venues_survives_beside_one_with_them():
    frame = trades(stamps(DAY))
    assert observations(frame[:200].assign(venue="N", size=1.0), frame[200:]) == observations(frame)
