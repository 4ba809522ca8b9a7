"""The parts of sessions' rows that need no intraday returns: a daily file's values, and closes."""

from collections.abc import Sequence
from datetime import date
from math import nan, sqrt

import numpy as np

from volcast.market.cleaning.scale import on_scale_of
from volcast.market.clock import day_number
from volcast.market.grid import daily_status
from volcast.market.piece import Columns
from volcast.quant.measuring import decompose_untested
from volcast.quant.options import MeasureOptions
from volcast.tickers.data import CLOSES_ALONE, SessionEntry, keeps_plain_measures
from volcast.tickers.fields import TYPES, blank_rows
from volcast.tickers.settling import BELOW_ZERO, LAST_PRINT, Link

NO_RETURN = "there is no return"
_AHEAD = "its date had not begun when it was uploaded"
# The range of a Brownian motion, in standard deviations.
_RANGE_PER_DEVIATION = 1.6
_FROM_DAILY_FILES = TYPES.keys() - {"split_ratio"}
_UNDER_ANY_OPTIONS = (
    *("date", "source", "status", "status_reason", "coverage", "open", "close", "return"),
    *("range", "traded_value", "doubt", "contract"),
)


def daily_rows(
    sessions: Sequence[SessionEntry], options: MeasureOptions, newest: SessionEntry | None
) -> tuple[Columns, dict[date, Link]]:
    """What a daily file cannot give under these options stays missing."""
    rows, links = started_rows(sessions), {}
    for index, session in enumerate(sessions):
        own, closing = {name: values[0] for name, values in session.rows().items()}, session.closing
        for name in own.keys() & _FROM_DAILY_FILES:
            rows[name][index] = own[name]
        if "range" not in own:
            rows["range"][index] = _RANGE_PER_DEVIATION * sqrt(own.get("rv", nan))
        if own.get("below_zero"):
            rows["doubt"][index] = BELOW_ZERO
        joined = own.get("follows") or closing.rebase is not None
        # Rows that 0.1.0 archived mark a move that survived adjustment with a ratio of 1.
        adjusted = bool("unadjusted" in own and joined) or own.get("split_ratio") == 1
        links[session.date] = Link(closing.rebase or 1.0, adjusted, own.get("contract", nan))
        # Closes alone get their variance once the return is known.
        rv = 1.0 if session.source == CLOSES_ALONE else own["rv"]
        status = daily_status(rv, closing.elapsed, session is newest)
        rows["status"][index], rows["status_reason"][index] = status
        rows["coverage"][index] = nan if closing.elapsed is None else closing.elapsed
    if not keeps_plain_measures(options):
        rows = blank_rows(len(sessions)) | {name: rows[name] for name in _UNDER_ANY_OPTIONS}
    elif options.jump_test == "none":
        parts = decompose_untested(*(rows[name] for name in ("rv", "bv", "rs_pos", "rs_neg")))
        for name, values in parts.items():
            rows[name][:] = values
        return rows, links
    rows["untested_reason"][:] = "daily_file"
    return rows, links


def finish_closes(
    rows: Columns, sessions: Sequence[SessionEntry], previous: Columns
) -> dict[date, Link]:
    """Put in what each session's `Closing` says, and give the links of the intraday ones."""
    links, known = {}, previous["close"][np.isfinite(previous["close"])]
    latest = known[-1] if len(known) else nan
    for row, entry in enumerate(sessions):
        closing = entry.closing
        if closing.below_zero:
            rows["open"][row], rows["doubt"][row] = nan, BELOW_ZERO
        elif entry.fault:
            sound = on_scale_of(entry.rows()["price"], latest)
            rows["open"][row], rows["close"][row] = sound[0], sound[-1]
        elif closing.auction:
            rows["close"][row] = closing.auction
        elif closing.last_dropped:
            rows["doubt"][row] = LAST_PRINT
        if closing.traded_value:
            rows["traded_value"][row] = closing.traded_value
        if closing.contracts:
            first, rows["contract"][row] = closing.contracts
            links[entry.date] = Link(closing.rebase or 1.0, first_contract=first)
        if closing.ahead:
            rows["status"][row], rows["status_reason"][row] = "in_progress", _AHEAD
            rows["open"][row] = rows["close"][row] = rows["return"][row] = nan
        latest = rows["close"][row] if rows["close"][row] > 0 else latest
    return links


def square_returns(rows: Columns, options: MeasureOptions) -> None:
    """The variance of closes alone is r^2 over the sessions that r spans."""
    alone = rows["source"] == CLOSES_ALONE
    if keeps_plain_measures(options):
        rows["rv"][alone] = rows["return"][alone] ** 2 / rows["return_sessions"][alone]
    unknown = alone & np.isnan(rows["return"]) & (rows["status"] != "in_progress")
    rows["status"][unknown], rows["status_reason"][unknown] = "unusable", NO_RETURN


def started_rows(sessions: Sequence[SessionEntry]) -> Columns:
    rows = blank_rows(len(sessions))
    rows["date"].view(np.int64)[:] = [day_number(session.date) for session in sessions]
    rows["source"][:] = [session.source for session in sessions]
    return rows
