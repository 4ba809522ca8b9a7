"""The report of an upload: what was read, assumed and dropped, and what looks wrong."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np

from app.services.measures.frames import frame
from app.services.measures.options import DEFAULT_OPTIONS
from app.services.measures.quality import QUALITY_FIELDS, data_warnings
from app.services.workspace import StagedUpload, Workspace
from app.store.forecasts import Issue
from app.store.measures import USED
from app.store.tickers import Ticker
from app.store.uploads import Upload
from volcast import instants
from volcast.notices import Notice

_DETAILS_SHOWN = 3


def new_report(
    ticker: Ticker,
    upload: Upload,
    rows_read: int,
    dropped: Mapping[str, int],
    days: Sequence[date],
    assumptions: Mapping[str, object],
    warnings: Iterable[Notice],
) -> dict[str, Any]:
    """What is known once the file is read."""
    reasons = {reason: int(count) for reason, count in dropped.items() if count}
    return {
        "upload_id": upload.id,
        "ticker": ticker.symbol,
        "kind": upload.kind,
        "rows_read": int(rows_read),
        "rows_kept": int(rows_read) - sum(reasons.values()),
        "dropped": reasons,
        "sessions": len(days),
        "first_session": min(days, default=None),
        "last_session": max(days, default=None),
        "assumptions": {"calendar": ticker.calendar, **assumptions},
        "warnings": _one_per_code(warnings),
    }


def final_report(
    workspace: Workspace, staged: StagedUpload, issues: Sequence[Issue]
) -> dict[str, Any]:
    """Adds what measuring and forecasting showed."""
    report = dict(staged.upload.report or {})
    warnings = [Notice(**warning) for warning in report["warnings"]]
    if days := [piece.date for piece in staged.pieces]:
        span = frame(workspace, DEFAULT_OPTIONS, QUALITY_FIELDS, start=days[0], end=days[-1])
        own = np.isin(span["date"], np.array(days, dtype="datetime64[D]"))
        rows = {name: values[own] for name, values in span.items()}
        warnings += data_warnings(rows) + _about_usability(rows["status"])
        warnings += _about_the_future(days[-1])
        if staged.upload.kind != "daily" and own.any():
            report["assumptions"] = {
                **report["assumptions"],
                "sampling_seconds": int(np.nanmax(rows["sampling_seconds"])),
            }
    warnings += [
        Notice("no_forecast", f"No {issue.model!r} forecast. {issue.refusal['detail']}")
        for issue in issues
        if issue.refusal
    ]
    warnings += [
        Notice(**warning)
        for issue in issues[:1]
        for warning in issue.warnings
        if warning["code"] == "mixed_sources"
    ]
    version = workspace.ticker.data_version
    return {**report, "warnings": _one_per_code(warnings), "data_version": version}


def with_warning(report: Mapping[str, Any], notice: Notice) -> dict[str, Any]:
    return {**report, "warnings": [*report["warnings"], asdict(notice)]}


def _about_usability(statuses: np.ndarray[Any, Any]) -> list[Notice]:
    if np.isin(statuses, USED).any():
        return []
    detail = "No session of this file is complete enough for the models yet. Its prices are kept."
    return [Notice("no_usable_session", detail)]


def _about_the_future(last: date) -> list[Notice]:
    # A day of slack, because a session's date may be ahead of the date in UTC.
    if (last - instants.now().date()).days <= 1:
        return []
    detail = f"The file runs to {last}, which is in the future. Check its dates and `day_first`."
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
