"""Warnings about the data behind rows of measures."""

import numpy as np

from app.store.measures import USED
from app.store.segments import Columns
from volcast.notices import Notice
from volcast.quant.measuring import measure_warnings
from volcast.quant.measuring.warnings import STALE_SHARE
from volcast.quant.options import MeasureOptions

QUALITY_FIELDS = (
    "date",
    "status",
    "status_reason",
    "source",
    "sampling_seconds",
    "split",
    "split_ratio",
    "n_returns",
    "zero_return_share",
    "untested_reason",
    "periodicity_sessions",
    "floored",
)

_SHOWN = 3
_PLAINLY_STALE = 0.2


def data_warnings(rows: Columns) -> list[Notice]:
    """About the prices themselves, whatever is computed from them."""
    return [*status_warnings(rows), *split_warnings(rows), *source_warnings(rows), *_stale(rows)]


def jump_warnings(rows: Columns, options: MeasureOptions, *, activity: bool) -> list[Notice]:
    """About the jump results in these rows."""
    intervals = rows["sampling_seconds"][np.isfinite(rows["sampling_seconds"])]
    interval = int(intervals.max()) if len(intervals) else None
    return measure_warnings(rows, options, interval, activity=activity)


def status_warnings(rows: Columns) -> list[Notice]:
    notices = []
    for status, code, meaning in (
        ("in_progress", "session_in_progress", "Not used until the rest or a later day arrives"),
        ("unusable", "unusable_sessions", "Left out of the models"),
        ("partial", "partial_sessions", "Used, though their variance misses part of the day"),
    ):
        if (found := rows["status"] == status).any():
            named = zip(rows["date"][found], rows["status_reason"][found], strict=True)
            listed = _some([f"{day} ({reason})" for day, reason in named])
            notices.append(Notice(code, f"{meaning}: {listed}."))
    return notices


def split_warnings(rows: Columns) -> list[Notice]:
    if not (found := rows["split"] == "suspected").any():
        return []
    named = zip(rows["date"][found], rows["split_ratio"][found], strict=True)
    listed = _some([f"{day}" + (f" (ratio {x:g})" if x > 0 else "") for day, x in named])
    detail = (
        f"The overnight move looks like a split, and is kept out of the returns: {listed}. "
        "Confirm or deny each under `splits` in PUT /v1/tickers/{ticker}."
    )
    return [Notice("suspected_split", detail)]


def source_warnings(rows: Columns) -> list[Notice]:
    notices = []
    sources = sorted(set(rows["source"].tolist()))
    if "garman-klass" in sources:
        detail = (
            "Variances from daily open-high-low-close bars are Garman-Klass range estimates, which "
            "are noisier than realized variance. Upload intraday prices for better ones."
        )
        notices.append(Notice("range_based_variance", detail))
    if len(sources) > 1:
        detail = (
            f"The sessions come from different kinds of data ({', '.join(sources)}), whose levels "
            "may not match. The `source` field of the measures says which is which."
        )
        notices.append(Notice("mixed_sources", detail))
    intervals = np.unique(rows["sampling_seconds"][np.isfinite(rows["sampling_seconds"])])
    if len(intervals) > 1:
        detail = (
            f"Bars of different lengths put the sessions on grids of {intervals[0]:.0f} to "
            f"{intervals[-1]:.0f} seconds. Set sampling_seconds to the longest to align them."
        )
        notices.append(Notice("mixed_intervals", detail))
    return notices


def _stale(rows: Columns) -> list[Notice]:
    """Even a liquid market has days with a few zero returns, which say nothing of the data."""
    shares = rows["zero_return_share"][np.isin(rows["status"], USED)]
    shares = shares[np.isfinite(shares)]
    if not len(shares) or (shares.mean() <= STALE_SHARE and shares.max() < _PLAINLY_STALE):
        return []
    return [w for w in measure_warnings(rows, MeasureOptions(), None) if w.code == "stale_prices"]


def _some(items: list[str]) -> str:
    """The latest few, since those bear most on the forecast."""
    more = f", and {len(items) - _SHOWN} earlier" if len(items) > _SHOWN else ""
    return ", ".join(items[-_SHOWN:]) + more
