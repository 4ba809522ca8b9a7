"""Reading one ticker's rows into sessions, and the report of what was assumed and dropped."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from volcast.market.calendars import KNOWN_YEARS, get_calendar
from volcast.market.cleaning import CleanedSession, Reversals
from volcast.market.daily import DailyRows
from volcast.market.piece import Columns, Piece, take
from volcast.market.placing import BarHabits, place
from volcast.market.source import Source, UploadOptions
from volcast.notices import Notice
from volcast.progress import Progress, portion, unreported
from volcast.tickers.answers import Answer, Document
from volcast.tickers.data import ExtraSeries, SessionEntry, TickerData, TickerSettings
from volcast.tickers.fields import USED
from volcast.tickers.quality import QUALITY_FIELDS, data_warnings

_DETAILS_SHOWN = 3
_MOST_LOST = 0.1
# Sound files lose many rows for these reasons, or the reason has a warning of its own.
_BY_DESIGN = {
    *("other_symbol", "not_a_trade", "outside_session", "in_break", "closed_day", "filler"),
    *("straddles_session_edge", "duplicate_stamp", "sale_condition", "other_venue", "same_stamp"),
}


def load_intraday(
    ticker: TickerSettings,
    source: Source,
    options: UploadOptions,
    scratch: Path,
    keep: Callable[[Piece], CleanedSession | None],
    *,
    earlier: BarHabits | None = None,
    progress: Progress = unreported,
) -> tuple[Document, BarHabits | None]:
    """Hand each session's piece to ``keep``, which cleans it with whatever else that session has.

    Gives the report so far, and what later files may assume about the bars.
    """
    calendar, reading = get_calendar(ticker.calendar), portion(progress, 0, 0.7)
    placement = place(source, calendar, options, scratch, earlier=earlier, progress=reading)
    dropped, warnings, reversals = Counter(placement.dropped), [*placement.warnings], Reversals()
    placed, done, days = placement.rows_read - dropped.total(), 0, []
    for piece in placement.pieces():
        days.append(piece.date)
        if cleaned := keep(piece):
            for reason, count in cleaned.dropped.items():
                dropped[reason] += count
            warnings.extend(cleaned.warnings)
            reversals.add(cleaned.prices.times, cleaned.prices.prices)
        done += len(piece.columns["time"])
        progress(0.7 + 0.3 * done / placed)
    warnings += reversals.notices()
    counts = (placement.rows_read, dropped, days)
    report = _new_report(ticker, source.layout.kind, *counts, placement.assumptions, warnings)
    return report, placement.habits


def daily_sessions(daily: DailyRows) -> Iterator[tuple[int, date, Columns]]:
    """The position, date and values of each row that stands for a session."""
    if daily.estimator:
        for index, day in enumerate(daily.dates.tolist()):
            yield index, day, take(daily.columns, slice(index, index + 1))


def daily_series(daily: DailyRows) -> ExtraSeries:
    days = daily.dates.tolist()
    return {
        name: {day: x for day, x in zip(days, values.tolist(), strict=True) if np.isfinite(x)}
        for name, values in daily.extras.items()
    }


def daily_report(ticker: TickerSettings, daily: DailyRows, more: Iterable[Notice] = ()) -> Document:
    counts = (daily.rows_read, daily.dropped, daily.dates.tolist())
    return _new_report(ticker, "daily", *counts, daily.assumptions, [*daily.warnings, *more])


def final_report(
    data: TickerData, so_far: Mapping[str, Any], days: Sequence[date], forecasts: Sequence[Answer]
) -> Document:
    """Adds what measuring the file's ``days``, and forecasting, showed."""
    report = dict(so_far)
    warnings = [Notice(**warning) for warning in report["warnings"]]
    if days:
        span = data.measures(QUALITY_FIELDS, days[0], days[-1])
        own = np.isin(span["date"], np.array(days, dtype="datetime64[D]"))
        rows = {name: values[own] for name, values in span.items()}
        warnings += data_warnings(rows) + _about_usability(rows["status"])
        warnings += _about_the_future(data.sessions(days[-1], days[-1]))
        if report["kind"] != "daily" and own.any():
            report["assumptions"] = {
                **report["assumptions"],
                "sampling_seconds": int(np.nanmax(rows["sampling_seconds"])),
            }
    warnings += [
        Notice("no_forecast", f"No {made.model!r} forecast. {made.refusal['detail']}")
        for made in forecasts
        if made.refusal
    ]
    warnings += [
        Notice(**warning)
        for made in forecasts[:1]
        for warning in made.warnings
        if warning["code"] == "mixed_sources"
    ]
    return {**report, "warnings": _one_per_code(warnings)}


def with_warning(report: Mapping[str, Any], notice: Notice) -> dict[str, Any]:
    return {**report, "warnings": [*report["warnings"], asdict(notice)]}


def _new_report(
    ticker: TickerSettings,
    kind: str,
    rows_read: int,
    dropped: Mapping[str, int],
    days: Sequence[date],
    assumptions: Mapping[str, object],
    warnings: Iterable[Notice],
) -> Document:
    """What is known once the file is read."""
    reasons = {reason: int(count) for reason, count in dropped.items() if count}
    calendar = get_calendar(ticker.calendar)
    known = calendar.known[1]
    ends = {"calendar_known_until": str(known)} if known < KNOWN_YEARS[1] else {}
    return {
        "ticker": ticker.symbol,
        "kind": kind,
        "rows_read": int(rows_read),
        "rows_kept": int(rows_read) - sum(reasons.values()),
        "dropped": reasons,
        "sessions": len(days),
        "first_session": min(days, default=None),
        "last_session": max(days, default=None),
        "assumptions": {"calendar": calendar.name, **ends, **assumptions},
        "warnings": _one_per_code([*warnings, *_about_losses(rows_read, reasons)]),
    }


def _about_losses(rows_read: int, dropped: Mapping[str, int]) -> list[Notice]:
    lost = {reason: count for reason, count in dropped.items() if reason not in _BY_DESIGN}
    own = rows_read - sum(dropped.values()) + sum(lost.values())
    if sum(lost.values()) <= max(_MOST_LOST * own, 2):
        return []
    counts = ", ".join(f"{count} as {reason}" for reason, count in lost.items())
    detail = (
        f"{sum(lost.values()) / own:.0%} of the rows were faulty and went: {counts}. Check in "
        "`assumptions` that the right columns were read."
    )
    return [Notice("many_rows_dropped", detail)]


def _about_usability(statuses: np.ndarray[Any, Any]) -> list[Notice]:
    if np.isin(statuses, USED).any():
        return []
    detail = "No session of this file is complete enough for the models yet. Its prices are kept."
    return [Notice("no_usable_session", detail)]


def _about_the_future(last: Sequence[SessionEntry]) -> list[Notice]:
    if not (last and last[0].closing.ahead):
        return []
    detail = (
        f"The file runs to {last[0].date}, which is in the future. Such sessions are not used "
        "unless they are uploaded again after their close. Check the dates and `day_first`."
    )
    return [Notice("future_dates", detail)]


def _one_per_code(warnings: Iterable[Notice]) -> list[dict[str, str]]:
    details: dict[str, dict[str, None]] = {}
    for warning in warnings:
        details.setdefault(warning.code, {})[warning.detail] = None
    merged = []
    for code, texts in details.items():
        more = len(texts) - _DETAILS_SHOWN
        shown = [*list(texts)[:_DETAILS_SHOWN], *([f"And {more} more."] if more > 0 else [])]
        merged.append({"code": code, "detail": " ".join(shown)})
    return merged
