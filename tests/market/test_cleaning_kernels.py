"""The kernels of cleaning, and its short way for sound bars, beside their slow twins."""

from datetime import date

import numpy as np
import pytest

from tests.market.sessions_kit import walk
from volcast.market.calendars import get_calendar
from volcast.market.cleaning import CleaningSteps, _clean_step_by_step, clean_session
from volcast.market.cleaning.blends import _lagged_sums
from volcast.market.cleaning.closing import traded_value
from volcast.market.cleaning.series import _with_opens, observe_sound_bars
from volcast.market.clock import MINUTE
from volcast.market.piece import Piece

DAY = date(2024, 3, 4)
BAR = 5 * MINUTE


def spoilt_bars(session, rng):
    """Simulated bars, some of them missing, with up to two faults."""
    ends = np.concatenate([np.arange(start, end, BAR) + BAR for start, end in session.parts])
    ends = ends[rng.random(len(ends)) < rng.choice([0.1, 0.9, 1])]
    opens, closes = walk(2 * len(ends), 1e-3, rng.integers(1 << 30)).reshape(-1, 2).T.copy()
    sizes, flags = rng.integers(0, 900, len(ends)).astype(np.float32), np.zeros(len(ends), np.int8)
    for fault in rng.integers(0, 7, rng.integers(3)):
        row = rng.choice([0, len(ends) - 1, rng.integers(len(ends))])
        factor = rng.choice([np.nan, np.inf, -1, 0, 0.1, 1.03, 1.1, 1.4])
        if fault < 3:
            (opens, closes, sizes)[fault][row] = 100 * factor
        elif fault == 3:
            closes[row:] *= 1.4
        elif fault == 4:
            closes[row], flags[row] = 105, rng.integers(1, 5)
        elif fault == 5:
            ends[row] = ends[max(row - 1, 0)]
        else:
            ends[-1] = session.close + BAR
    optional = {"open": opens, "size": sizes, "out_of_range": flags}
    names = list(optional)[: rng.integers(4)]
    columns = {"time": ends, "close": closes, **{name: optional[name] for name in names}}
    return Piece(DAY, "bars", 300, ends[0] - BAR, ends[-1], columns)


@pytest.mark.parametrize("calendar", ["XNYS", "XHKG"])
def test_the_short_way_gives_what_the_steps_give(calendar):
    session, rng, short = get_calendar(calendar).session(DAY), np.random.default_rng(0), 0
    for _ in range(1000):
        piece = spoilt_bars(session, rng)
        ours, twin = (
            clean([piece], session, CleaningSteps())
            for clean in (clean_session, _clean_step_by_step)
        )
        np.testing.assert_equal(vars(ours.prices), vars(twin.prices))
        assert (ours.dropped, ours.warnings) == (twin.dropped, twin.warnings)
        assert repr(ours.closing) == repr(twin.closing)
        short += observe_sound_bars(piece, session) is not None
    assert 300 < short < 800


def test_each_part_starts_with_its_first_open():
    session, rng = get_calendar("XHKG").session(DAY), np.random.default_rng(1)
    for _ in range(100):
        bars = spoilt_bars(session, rng).columns
        ends, closes, opens = bars["time"], bars["close"], bars.get("open", bars["close"])
        firsts = {0, *(ends.searchsorted(resume) for _, resume in session.pauses)}
        rows = [row for row in sorted(firsts) if row < len(ends) and 0 < opens[row] < np.inf]
        expected = (
            np.insert(ends, rows, ends[rows] - BAR),
            np.insert(closes, rows, opens[rows]),
            np.insert(np.zeros(len(ends), bool), rows, True),
        )
        found = _with_opens(ends - BAR, ends, opens, closes, session.edges)
        np.testing.assert_equal(found, expected)


def test_lagged_sums_are_those_of_the_five_minute_moves():
    times = np.sort(np.random.default_rng(2).integers(0, 390 * MINUTE, 150))
    prices = walk(150).round(1)
    points = np.arange(times[0], times[-1] + 1, BAR)
    moves = np.diff(np.log(prices[times.searchsorted(points, "right") - 1]))
    moves = moves[moves != 0]
    expected = len(moves), moves[1:] @ moves[:-1], moves @ moves
    np.testing.assert_allclose(_lagged_sums(times, prices), expected, rtol=1e-9)


def test_traded_value_counts_sales_and_skips_what_is_no_number():
    assert traded_value([np.array([3, -4, np.nan]), np.array([np.inf, 1], np.float32)], 2.5) == 20
    assert traded_value([], 2.5) is None
