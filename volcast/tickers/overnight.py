"""Returns from one session's close to the next session's open and close."""

from collections.abc import Mapping
from datetime import date
from math import isnan, log, nan

from volcast.market.calendars import Calendar
from volcast.market.piece import Columns
from volcast.market.splits import split_ratio
from volcast.tickers.data import INTRADAY

PREVIOUS_FIELDS = ("date", "close", "coverage")

# A daily file's dates need not be on the ticker's calendar, so only a long gap counts as one.
_LONGEST_HOLIDAY_DAYS = 11
_LEAST_COVERAGE = 0.5


def fill_returns(
    rows: Columns, previous: Columns, calendar: Calendar, verdicts: Mapping[str, bool | float]
) -> None:
    """Fill ``return``, ``overnight_return``, ``split`` and ``split_ratio``, in natural logs.

    ``previous`` holds the row before the first, if there is one. After a gap in the data the
    returns stay missing, since they would span more than a day. A ``split_ratio`` of 1 on the way
    in is an adjusted file's word that there was no split; the user's verdict overrules it.
    """
    ruled_out = rows["split_ratio"] == 1
    rows["split_ratio"][:] = nan
    days, closes, coverages = ([*previous[k].tolist(), *rows[k].tolist()] for k in PREVIOUS_FIELDS)
    offset = len(previous["date"])
    for now in range(1, len(days)):
        row, before = now - offset, now - 1
        adjacent = _follows(calendar, days[before], days[now], rows["source"][row])
        if not adjacent or coverages[before] < _LEAST_COVERAGE:
            continue
        opened, closed = float(rows["open"][row]), closes[now]
        first_price = closed if isnan(opened) else opened
        verdict = verdicts.get(days[now].isoformat(), False if ruled_out[row] else None)
        split, ratio = _split(closes[before], first_price, verdict)
        rows["split"][row], rows["split_ratio"][row] = split, ratio
        if split == "suspected":
            rows["return"][row] = log(closed / opened)
        else:
            base = closes[before] / (ratio if split else 1.0)
            rows["overnight_return"][row] = log(opened / base)
            rows["return"][row] = log(closed / base)


def _follows(calendar: Calendar, before: date, day: date, source: str) -> bool:
    gap = (day - before).days
    if source != INTRADAY:
        return gap <= _LONGEST_HOLIDAY_DAYS
    return gap == 1 or calendar.following(before, 1)[0].date == day


def _split(close: float, price: float, verdict: bool | float | None) -> tuple[str | None, float]:
    if verdict is False:
        return None, nan
    if verdict is not None and verdict is not True:
        return "confirmed", verdict
    ratio = split_ratio(close, price)
    if ratio is None:
        # A split that is confirmed but has no recognisable ratio is still kept out.
        return ("suspected" if verdict else None), nan
    return ("confirmed" if verdict else "suspected"), ratio
