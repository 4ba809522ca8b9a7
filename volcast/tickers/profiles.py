"""A ticker's periodicity curve and its volatility signature."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

from volcast import instants
from volcast.errors import ConflictError, InputError
from volcast.progress import Progress, unreported
from volcast.quant.measuring import periodicity_curve, signature_point
from volcast.quant.options import MeasureOptions
from volcast.tickers.answers import Document
from volcast.tickers.data import INTRADAY, SessionEntry, TickerData, check_support, for_ticker
from volcast.tickers.measuring import sample_sessions

_SIGNATURE_SECONDS = (1, 5, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600)


def check_profile(data: TickerData, sampling_seconds: int | None = None) -> None:
    """Refuse a ticker whose prices are too coarse for either profile."""
    options = for_ticker(MeasureOptions(sampling_seconds=sampling_seconds), data.settings)
    check_support(data, options, intraday=True)


def periodicity(
    data: TickerData,
    sampling_seconds: int | None = None,
    periodicity_window: int = MeasureOptions.periodicity_window,
    as_of: date | None = None,
) -> Document:
    """The curve that the session after ``as_of`` is filtered with."""
    check_profile(data, sampling_seconds)
    options, window = MeasureOptions(sampling_seconds=sampling_seconds), periodicity_window
    sessions = _used_sessions(data, None, as_of)[-window:]
    sampled = list(sample_sessions(data.settings, sessions, options))
    curve = periodicity_curve([each.returns for each in sampled], window)
    # Times of day are those of the latest session that the curve's layout comes from.
    typical = next(each for each in reversed(sampled) if each.returns.layout == curve.layout)
    zone = data.calendar.timezone
    rows = [
        {"slot": slot, "time": instants.time_of_day(end, zone), "factor": factor}
        for slot, end, factor in zip(
            curve.slots.tolist(), typical.grid.times.tolist(), curve.factors.tolist(), strict=True
        )
    ]
    return {
        "ticker": data.settings.symbol,
        "data": rows,
        "as_of": sessions[-1].date,
        "sessions": curve.sessions,
        "sampling_seconds": curve.layout.interval_seconds,
        "timezone": zone,
        "warnings": list(curve.warnings),
    }


def signature(
    data: TickerData,
    intervals: Sequence[int] | None = None,
    start: date | None = None,
    end: date | None = None,
    progress: Progress = unreported,
) -> Document:
    """Mean realized variance at each interval, in seconds."""
    check_profile(data)
    sessions = _used_sessions(data, start, end)
    # Every interval must be open to every session, or the rows would average different days.
    bars = {session.bar_seconds or 1 for session in sessions}
    asked = list(intervals or sorted({*_SIGNATURE_SECONDS, max(bars)}))
    usable = [seconds for seconds in asked if all(seconds % bar == 0 for bar in bars)]
    if not usable or (intervals and usable != asked):
        raise InputError(
            "interval_too_fine",
            f"The period holds bars of {' and '.join(map(str, sorted(bars)))} seconds. Give "
            "`intervals` that are multiples of that, or choose another period.",
        )
    rows = []
    for done, seconds in enumerate(usable):
        progress(done / len(usable))
        sampled = sample_sessions(data.settings, sessions, MeasureOptions(sampling_seconds=seconds))
        point = signature_point(each.returns for each in sampled)
        rows.append({"sampling_seconds": seconds, **asdict(point)})
    rows = [row for row in rows if row["sessions"]]
    return {"ticker": data.settings.symbol, "data": rows, "warnings": []}


def _used_sessions(data: TickerData, start: date | None, end: date | None) -> list[SessionEntry]:
    first, last = start or date.min, end or date.max
    used = data.measures(["date"], first, last, used_only=True)
    days = set(used["date"].tolist())
    found = [s for s in data.sessions(first, last) if s.date in days and s.source == INTRADAY]
    if not found:
        raise ConflictError(
            "insufficient_history",
            "There is no usable session of ticks or bars in this period. Upload some, or widen it.",
            sessions=0,
            needed=1,
        )
    return found
