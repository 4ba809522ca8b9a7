"""Warnings about the data behind measures and forecasts."""

from datetime import date

import numpy as np

from volcast.market.piece import Columns, join
from volcast.notices import Notice
from volcast.quant.measuring import measure_warnings
from volcast.quant.measuring.warnings import STALE_SHARE
from volcast.quant.models import History
from volcast.quant.options import MeasureOptions
from volcast.tickers.context import context_warnings
from volcast.tickers.data import CLOSES_ALONE, INTRADAY, TickerData
from volcast.tickers.fields import USED
from volcast.tickers.session_rows import NO_RETURN
from volcast.tickers.settling import BELOW_ZERO, DOUBTS, LAST_PRINT

QUALITY_FIELDS = (
    "date",
    "status",
    "status_reason",
    "source",
    "sampling_seconds",
    "split",
    "split_ratio",
    "doubt",
    "n_returns",
    "zero_return_share",
    "untested_reason",
    "periodicity_sessions",
    "floored",
)

_SHOWN = 3
_PLAINLY_STALE = 0.2


# The sessions that weigh most on a forecast, and those over which a change of source still shows.
_MONTH = 22
_YEAR = 252
# A return stays this long in the tail, and in the window that `auto` is fitted on.
_REACH = 1000
_DOUBTS_SHOWN = 10


def data_caveats(data: TickerData, history: History, as_of: date | None) -> list[Notice]:
    """What the reader of a forecast must know. Only from sessions up to ``as_of``."""
    history = history.closes
    if not len(days := history.dates):
        return []
    year = data.measures(QUALITY_FIELDS, days[-_YEAR:][0].item(), as_of)
    before = days[-_REACH:][0].item(), (days[-_YEAR:][0] - 1).item()
    older = data.measures(("date", "doubt"), *before, having="doubt")
    in_month = year["date"] >= days[-_MONTH:][0]
    month = {name: values[in_month] for name, values in year.items()}
    notices = [
        *status_warnings(month),
        *split_warnings(month),
        *doubt_warnings(join([older, {name: year[name] for name in older}])),
        *source_warnings(year),
        *context_warnings(data, days),
    ]
    skipped = history.skipped_dates
    missing = np.setdiff1d(skipped[skipped >= month["date"][0]], month["date"])
    # A daily file's own holidays differ from the calendar's, so a few days prove nothing.
    if len(missing) > (0 if INTRADAY in month["source"] else 3):
        detail = (
            f"{len(missing)} sessions since {month['date'][0]} have no data, the latest being "
            f"{missing[-1]}. The model takes the others as consecutive, and the next return holds "
            "their moves. Upload the missing ones."
        )
        notices.append(Notice("missing_sessions", detail))
    zeros = month["zero_return_share"][np.isfinite(month["zero_return_share"])]
    if len(zeros) and zeros.mean() > STALE_SHARE:
        detail = (
            f"{zeros.mean():.0%} of the last month's returns are zero. If the feed repeats stale "
            "prices, the variance may be understated and jumps overstated."
        )
        notices.append(Notice("stale_prices", detail))
    return notices


def calendar_caveats(data: TickerData, history: History, horizon: int) -> list[Notice]:
    """About the sessions that a forecast covers."""
    dates = history.upcoming_dates[:horizon].tolist() if len(history) else []
    return data.calendar.assumed(dates[0], dates[-1]) if dates else []


def data_warnings(rows: Columns) -> list[Notice]:
    """About the prices themselves, whatever is computed from them."""
    kinds = (status_warnings, split_warnings, doubt_warnings, source_warnings, _stale)
    return [notice for about in kinds for notice in about(rows)]


def jump_warnings(rows: Columns, options: MeasureOptions, *, activity: bool) -> list[Notice]:
    """About the jump results in these rows."""
    intervals = rows["sampling_seconds"][np.isfinite(rows["sampling_seconds"])]
    interval = int(intervals.max()) if len(intervals) else None
    return measure_warnings(rows, options, interval, activity=activity)


def status_warnings(rows: Columns) -> list[Notice]:
    notices = []
    for status, code, meaning in (
        ("in_progress", "session_in_progress", "Not used until the rest or a later day arrives"),
        (
            "unusable",
            "unusable_sessions",
            "Their measures are left out; `auto` and risk use their closes",
        ),
        ("partial", "partial_sessions", "Used, though their variance misses part of the day"),
    ):
        # A file of closes always starts without a return, which is no fault.
        if (found := (rows["status"] == status) & (rows["status_reason"] != NO_RETURN)).any():
            named = zip(rows["date"][found], rows["status_reason"][found], strict=True)
            listed = _some([f"{day} ({reason})" for day, reason in named])
            notices.append(Notice(code, f"{meaning}: {listed}."))
    return notices


def split_warnings(rows: Columns) -> list[Notice]:
    if not (found := rows["split"] == "suspected").any():
        return []
    named = zip(rows["date"][found], rows["split_ratio"][found], strict=True)
    listed = _some([f"{day} (ratio {ratio:g})" for day, ratio in named], _DOUBTS_SHOWN)
    detail = (
        f"The evidence shows a split, which is kept out of the returns: {listed}. "
        "Confirm or deny each under `splits` in PUT /v1/tickers/{ticker}."
    )
    return [Notice("suspected_split", detail)]


def doubt_warnings(rows: Columns) -> list[Notice]:
    marked = zip(rows["date"].tolist(), rows["doubt"].tolist(), strict=True)
    doubts = {day: doubt for day, doubt in marked if doubt}
    notices = []
    if len(rows["doubt"]) and rows["doubt"][-1] == LAST_PRINT:
        detail = (
            f"The last price of {rows['date'][-1]} stood far from those before, and went as a bad "
            "print. If it was real, these figures miss that move until the next close: turn off "
            "the cleaning step bad_prints."
        )
        notices.append(Notice("bad_prints", detail))
    counted = DOUBTS.keys() - {BELOW_ZERO, LAST_PRINT}
    if moves := [f"{day} ({DOUBTS[why]})" for day, why in doubts.items() if why in counted]:
        detail = (
            f"These moves may be artefacts, and count as real: {_some(moves, _DOUBTS_SHOWN)}. "
            "GET /v1/tickers/{ticker}/doubtful-moves has the evidence, and how to settle each."
        )
        notices.append(Notice("doubtful_move", detail))
    if days := [str(day) for day, why in doubts.items() if why == BELOW_ZERO]:
        detail = (
            f"The price was negative on {_some(days, _DOUBTS_SHOWN)}. Log returns leave out prices "
            "at or below zero, so variance and risk understate what happened, and what can: a "
            "long position can lose more than its whole value. If a vendor made them so by "
            "subtracting dividends or rolls, every return is distorted: send unadjusted prices."
        )
        notices.append(Notice("negative_prices", detail))
    return notices


def source_warnings(rows: Columns) -> list[Notice]:
    notices = []
    sources = sorted(set(rows["source"].tolist()))
    if "garman-klass" in sources:
        detail = (
            "Variances from daily open-high-low-close bars are Garman-Klass range estimates, which "
            "are noisier than realized variance. Upload intraday prices for better ones."
        )
        notices.append(Notice("range_based_variance", detail))
    if CLOSES_ALONE in sources:
        detail = (
            "With closes or returns alone, a session's variance is its squared return. That is a "
            "far coarser estimate than realized variance. Upload daily bars or intraday prices."
        )
        notices.append(Notice("close_only_variance", detail))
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


def _some(items: list[str], shown: int = _SHOWN) -> str:
    """The latest few, since those bear most on the forecast."""
    more = f", and {len(items) - shown} earlier" if len(items) > shown else ""
    return ", ".join(items[-shown:]) + more
