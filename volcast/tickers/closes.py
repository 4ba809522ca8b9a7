"""The chain of closes: each return runs from the last close before it, less what was no real move.

    return = ln(close / the close before) + adjustment

So nothing falls between two rows. The adjustment comes from a roll or a restatement, and from
`settle`. A row depends on its own session and ``CONTEXT`` closes before it, and on nothing later.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from math import isnan, log, nan, sqrt

import numpy as np

from volcast.market.calendars import Calendar
from volcast.market.events import Event, place_events
from volcast.market.piece import Columns, join, take
from volcast.market.splits import SMALLEST_GAP, Gap
from volcast.quant.arrays import Dates
from volcast.tickers.settling import BELOW_ZERO, LAST_PRINT, Link, Step, settle

CONTEXT = 22
CHAIN_FIELDS = (
    *("date", "open", "close", "return", "overnight_return", "return_sessions", "adjustment"),
    *("range", "traded_value", "contract", "split", "split_ratio", "doubt"),
)

_MEDIAN_TO_DEVIATION = 1.4826
_LONGEST_STOCK_SESSION = 10 * 3600
_COLLAPSE, _LARGEST_PINNED = log(2), log(2.5)


def chain_returns(
    rows: Columns,
    previous: Columns,
    links: Mapping[date, Link],
    calendar: Calendar,
    verdicts: Mapping[str, bool | float],
    events: Sequence[Event],
) -> None:
    """Fill the `CHAIN_FIELDS` that follow from the closes, in natural logs.

    ``previous`` has the rows from the ``CONTEXT``-th last close before the first. A row that comes
    with a return and no close, from a file of returns, keeps it.
    """
    whole = join([{name: part[name] for name in CHAIN_FIELDS} for part in (previous, rows)])
    offset, days = len(previous["date"]), whole["date"]
    given = np.isnan(whole["close"]) & np.isfinite(whole["return"])
    whole["return_sessions"][given], whole["adjustment"][given] = 1, 0
    priced = np.flatnonzero(np.isfinite(whole["close"]))
    first = max(int(priced.searchsorted(offset)), 1)
    now, before = priced[first:], priced[first - 1 : -1]
    if len(now):
        _plain_returns(whole, now, before, given, calendar)
        chain = take(whole, priced)
        told = _by_row(chain["date"], verdicts, events, calendar)
        _settle_all(chain, first, links, told, days[whole["doubt"] == BELOW_ZERO], calendar)
        for name in CHAIN_FIELDS:
            whole[name][priced] = chain[name]
    for name in CHAIN_FIELDS:
        rows[name][:] = whole[name][offset : len(days)]


def gap_at(chain: Columns, row: int, move: float) -> Gap:
    """A move in the night before a row, beside the closes before it. Every row has a close."""
    earlier = take(chain, slice(max(row - CONTEXT, 0), row))
    nights = earlier["return" if isnan(chain["open"][row]) else "overnight_return"]
    sizes = np.abs(nights) / np.sqrt(earlier["return_sessions"])
    # The last few nights count too, since a storm is not in the month's median yet.
    usual = np.fmax(_MEDIAN_TO_DEVIATION * _median(sizes), _median(sizes[-3:]))
    return Gap(
        move=move,
        usual_night=float(usual) * sqrt(chain["return_sessions"][row]),
        range=float(chain["range"][row]),
        usual_range=_median(earlier["range"]),
        value_ratio=float(chain["traded_value"][row]) / (_median(earlier["traded_value"]) or nan),
    )


def _split_is_unlikely(chain: Columns, row: int, gap: Gap) -> bool:
    """Firms do not split shares that have collapsed, and a price that is held fast tells nothing.

    Nor does a gap from a close that may be wrong, or from prices near zero.
    """
    earlier = slice(max(row - CONTEXT, 0), row)
    path = np.append(0, np.nancumsum(chain["return"][earlier]))
    return (
        (gap.move < 0 and path.max() - path[-1] > _COLLAPSE)
        or (gap.pinned and abs(gap.move) < _LARGEST_PINNED)
        or chain["doubt"][row - 1] == LAST_PRINT
        or BELOW_ZERO in chain["doubt"][earlier].tolist()
    )


def _is_long(calendar: Calendar, day: date) -> bool:
    """Currencies, coins and futures trade such hours, and have no shares to split."""
    return calendar.following(day, 1)[0].seconds > _LONGEST_STOCK_SESSION


def _median(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else nan


def _plain_returns(
    whole: Columns, now: np.ndarray, before: np.ndarray, given: np.ndarray, calendar: Calendar
) -> None:
    days, logs = whole["date"], np.log(whole["close"])
    # A daily file's dates need not be on the calendar, so the row's own date always counts.
    listed, _ = calendar.lengths(days[before[0]].item(), days[now[-1]].item())
    between = listed.searchsorted(days[now]) - listed.searchsorted(days[before], "right")
    counted, told = np.cumsum(given), np.zeros(len(now))
    for step in np.flatnonzero(counted[now] > counted[before]):
        told[step] = np.nansum(whole["return"][before[step] + 1 : now[step]])
    whole["return_sessions"][now] = 1 + np.maximum(between - (counted[now] - counted[before]), 0)
    whole["return"][now] = logs[now] - logs[before] - told
    whole["overnight_return"][now] = np.log(whole["open"][now]) - logs[before] - told
    whole["adjustment"][now] = 0.0


Told = dict[int, tuple[list[bool | float], list[Event]]]


def _by_row(
    days: np.ndarray,
    verdicts: Mapping[str, bool | float],
    events: Sequence[Event],
    calendar: Calendar,
) -> Told:
    """What the user said of each step. A date with no close belongs to the next that has one."""
    told: Told = {}
    for day, verdict in verdicts.items():
        told.setdefault(int(days.searchsorted(np.datetime64(day))), ([], []))[0].append(verdict)
    actions = [event for event in events if event.adjusts_returns]
    rows = days.searchsorted(place_events(actions, calendar, days).sessions)
    for row, action in zip(rows.tolist(), actions, strict=True):
        told.setdefault(row, ([], []))[1].append(action)
    return told


def _settle_all(
    chain: Columns,
    first: int,
    links: Mapping[date, Link],
    told: Told,
    negative: Dates,
    calendar: Calendar,
) -> None:
    """In date order, since each step is judged beside the settled ones before it.

    A step across the ``negative`` dates is no split, whatever its ratio.
    """
    after_negative = set(chain["date"].searchsorted(negative).tolist())
    unlinked, days = Link(), chain["date"].tolist()
    moves = np.where(np.isnan(chain["open"]), chain["return"], chain["overnight_return"]).tolist()
    contracts = chain["contract"].tolist()
    for row in range(first, len(days)):
        link, held = links.get(days[row], unlinked), contracts[row - 1]
        # Vendors renumber stocks from day to day, so a mere number counts only for futures' hours.
        rolled = abs(link.first_contract - held) > 0 and (held > 0 or _is_long(calendar, days[row]))
        if abs(moves[row]) < SMALLEST_GAP and link.rebase == 1 and not rolled and row not in told:
            continue
        verdicts, actions = told.get(row, ([], []))
        # Between two contracts the night's own move is taken for none, unless the user says more.
        rolled &= not verdicts and all(action.kind != "roll" for action in actions)
        shift = -moves[row] if rolled else -log(link.rebase)
        gap, total = gap_at(chain, row, moves[row] + shift), chain["return"][row] + shift
        unlikely = _split_is_unlikely(chain, row, gap) or _is_long(calendar, days[row])
        step = Step(gap, total, chain["close"][row - 1] * link.rebase, link, unlikely)
        settle(step, verdicts, actions, judged=row not in after_negative)
        chain["adjustment"][row] = shift + step.night + step.hours
        chain["return"][row] += chain["adjustment"][row]
        chain["overnight_return"][row] += shift + step.night
        if chain["doubt"][row] == BELOW_ZERO:
            step.marks.pop("doubt", None)
        for name, value in step.marks.items():
            chain[name][row] = value
