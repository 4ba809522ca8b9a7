"""Bar length and stamp side."""

import numpy as np
import pandas as pd
import pytest

from tests.market.sessions_kit import Market, bars, codes, placed, stamps
from volcast.errors import InputError
from volcast.market.placing import BarHabits

DAY = "2024-03-04"
MONTH = pd.bdate_range(DAY, periods=18)


def fx_weeks(count, start, end, every, side="left"):
    week = pd.date_range(f"2024-04-07 {start}", f"2024-04-12 {end}", freq=every, inclusive=side)
    return week.append([week + pd.Timedelta(weeks=n) for n in range(1, count)])


def shifted(frame, by):
    return frame.assign(time=frame["time"] + pd.Timedelta(by))


@pytest.mark.parametrize("every", ["5s", "1min", "2min", "15min", "30min"])
@pytest.mark.parametrize("days", [1, 3])
def test_start_and_end_stamps_give_the_same_numbers(every, days):
    frame = bars(stamps(MONTH[:days], every=every))
    starts, ends = placed(frame), placed(shifted(frame, every))
    seconds = pd.Timedelta(every).seconds
    assert (starts.habits, ends.habits) == (BarHabits(seconds, "start"), BarHabits(seconds, "end"))
    assert Market(starts).rv == Market(ends).rv
    assert not starts.warnings + ends.warnings


@pytest.mark.parametrize("milliseconds", [[59_000], [59_999], [-1, 0, 1]])
def test_stamps_at_a_bars_last_moment_or_a_moment_off(milliseconds):
    frame = bars(stamps(MONTH[:2]))
    times = frame["time"] + pd.to_timedelta(np.resize(milliseconds, len(frame)), "ms")
    assert Market(placed(frame.assign(time=times))).rv == Market(placed(frame)).rv


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("share", [0.1, 0.5])
def test_sparse_bars_show_their_length_and_side(stamp, share):
    frame = bars(stamps(MONTH, side="left" if stamp == "start" else "right"))
    near_edge = frame["time"].dt.strftime("%H:%M").isin(["09:30", "09:31", "15:59", "16:00"])
    kept = np.random.default_rng(0).random(len(frame)) < np.where(near_edge, 0.7, share)
    assert placed(frame[kept]).habits == BarHabits(60, stamp)


def test_a_sparse_day_that_lacks_its_first_bar_by_chance_is_not_end_stamped():
    frame = bars(stamps(DAY, "09:35", "16:05", "5min"))
    assert placed(frame[frame.index % 4 != 2]).stamp == "start"


def test_a_stub_bar_at_the_close_is_dropped():
    placement = placed(bars(stamps(MONTH, every="15min", side="both")))
    assert (placement.stamp, placement.dropped) == ("start", {"outside_session": len(MONTH)})


def test_an_afternoon_that_ends_on_a_still_stub_is_guessed_to_be_start_stamped():
    frame = bars(stamps(DAY, "12:00", "16:00", "15min", "both"))
    frame.loc[16, ["open", "high", "low"]] = frame.loc[16, "close"]
    placement = placed(frame)
    assert (placement.stamp, codes(placement), placement.habits) == (
        "start",
        {"stamp_guessed"},
        None,
    )


@pytest.mark.parametrize(
    ("start", "end", "stamp", "guessed"),
    [
        ("09:30", "12:00", "start", False),
        ("12:00", "15:59", "start", False),
        ("09:31", "12:00", "end", True),
        ("12:01", "16:00", "end", True),
        ("11:00", "13:00", "start", True),
        ("09:31", "15:59", "start", True),
    ],
)
def test_a_piece_of_a_day_follows_earlier_uploads_and_warns_if_an_edge_disagrees(
    start, end, stamp, guessed
):
    frame = bars(stamps(DAY, start, end, side="both"))
    alone = placed(frame)
    assert (alone.stamp, "stamp_guessed" in codes(alone)) == (stamp, guessed)
    other = "end" if stamp == "start" else "start"
    later = placed(frame, earlier=BarHabits(60, other))
    assert (later.stamp, codes(later)) == (other, set() if guessed else {"stamp_guessed"})


def test_both_edges_of_a_day_overrule_earlier_uploads():
    later = placed(bars(stamps(DAY)), earlier=BarHabits(60, "end"))
    assert (later.stamp, codes(later)) == ("start", {"stamp_changed"})


@pytest.mark.parametrize("clock", ["09:35", "12:00", "15:55", "16:00"])
def test_a_single_bar_takes_the_earlier_habits(clock):
    frame = bars(pd.to_datetime([f"{DAY} {clock}"]))
    assert placed(frame, earlier=BarHabits(300, "end")).habits == BarHabits(300, "end")
    assert {"bar_length_guessed", "stamp_guessed"} <= codes(placed(frame))


def test_what_the_user_says_stands():
    frame = bars(stamps(MONTH[:2], every="5min"))
    assert placed(frame, stamp="end", bar_seconds=60).habits == BarHabits(60, "end")


@pytest.mark.parametrize(("by", "stamp"), [("0min", "start"), ("1min", "end")])
def test_in_extended_hours_the_opening_volume_shows_the_side(by, stamp):
    frame = bars(stamps(MONTH[:3], "04:00", "20:00"))
    regular = frame["time"].dt.strftime("%H:%M").between("09:30", "15:59")
    placement = placed(shifted(frame.assign(size=np.where(regular, 5000, 100)), by))
    assert (placement.stamp, codes(placement)) == (stamp, set())


def test_an_auction_bar_at_the_open_does_not_hide_end_stamps_around_a_break():
    morning = stamps(MONTH[:3], "09:30", "11:30", side="both")
    times = morning.union(stamps(MONTH[:3], "13:00", "15:00", side="right"))
    assert placed(bars(times), "XSHG").stamp == "end"


@pytest.mark.parametrize(("side", "stamp"), [("left", "start"), ("right", "end")])
def test_the_weekend_shows_the_side_of_fx_bars(side, stamp):
    placement = placed(bars(fx_weeks(3, "17:00", "17:00", "5min", side)), "FX")
    assert placement.habits == BarHabits(300, stamp)
    assert set(Market(placement).n_returns.values()) == {288}


@pytest.mark.parametrize(("weeks", "start", "every"), [(4, "18:00", "1h"), (1, "17:05", "5min")])
def test_a_broker_that_opens_the_week_a_bar_late_is_not_end_stamped(weeks, start, every):
    assert placed(bars(fx_weeks(weeks, start, "16:00", every)), "FX").stamp == "start"


def test_hourly_bars_whose_last_is_short_keep_their_length():
    times = stamps(MONTH, "10:30", "16:00", "1h").union(
        stamps(MONTH, "16:00", "16:00", side="both")
    )
    assert placed(bars(times)).bar_seconds == 3600


def test_a_history_that_changes_its_bars_is_read_session_by_session():
    early, late = bars(stamps(MONTH[:3], every="15min")), bars(stamps(MONTH[3:6]))
    placement = placed(pd.concat([early, late]))
    assert codes(placement) == {"mixed_bar_lengths"}
    assert Market(placement).rv == Market(placed(early), placed(late)).rv


@pytest.mark.parametrize(
    ("times", "remedy"),
    [(MONTH, "kind=daily"), (stamps(DAY, "10:00", "10:01", "100ms"), "kind=trades")],
)
def test_rows_that_cannot_be_intraday_bars_are_refused(times, remedy):
    with pytest.raises(InputError, match=remedy):
        placed(bars(times))
