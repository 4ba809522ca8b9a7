"""A ticker's measures and jumps as they are served, with what a reader must know about them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from typing import Any

from volcast import instants
from volcast.errors import InputError
from volcast.market.piece import Columns
from volcast.notices import Notice
from volcast.quant.measuring import summarize_jumps
from volcast.quant.measuring.describing import correlations, describe_series
from volcast.quant.options import MeasureOptions
from volcast.tickers import quality
from volcast.tickers.answers import Document
from volcast.tickers.data import TickerData, check_support, for_ticker, resolve_options
from volcast.tickers.fields import TYPES, chosen_fields

_DESCRIBED = ("rv", "bv", "rq", "rs_pos", "rs_neg", "continuous", "jump", "jump_signed", "return")


@dataclass(frozen=True)
class Selection:
    """Which of a ticker's measures are asked for."""

    options: Mapping[str, Any] = field(default_factory=dict)
    """Those that differ from the default."""
    start: date | None = None
    end: date | None = None

    def resolve(self, data: TickerData, *, intraday: bool = False) -> MeasureOptions:
        """Refuses what the data cannot support. With ``intraday``, daily data support nothing."""
        options = for_ticker(resolve_options(self.options), data.settings)
        check_support(data, options, intraday=intraday)
        return options


def measure_table(
    data: TickerData, selection: Selection, fields: Sequence[str] | None = None
) -> Document:
    """Its ``data`` are columns, of the kinds that `fields.TYPES` describes."""
    names, options = chosen_fields(fields), selection.resolve(data)
    rows = data.measures(names, selection.start, selection.end, options=options)
    return {"data": rows, **about_measures(data, selection, names)}


def about_measures(data: TickerData, selection: Selection, names: Sequence[str]) -> Document:
    """What goes beside a table of these fields."""
    return _about(data, selection, selection.resolve(data), *topics(selection, names))


def topics(selection: Selection, names: Sequence[str]) -> tuple[bool, bool]:
    """Whether a table of these fields needs the warnings about jumps, and about their activity."""
    activity = any(word in name for name in names for word in ("finite", "sfa", "activity"))
    jumps = activity or any("jump" in name or name == "continuous" for name in names)
    return jumps or bool(selection.options), activity


def table_warnings(
    rows: Columns, options: MeasureOptions, jumps: bool, activity: bool
) -> list[Notice]:
    """From the `quality.QUALITY_FIELDS` of the table's sessions."""
    warnings = quality.data_warnings(rows) + _about_the_interval(rows, options)
    if jumps:
        warnings += quality.jump_warnings(rows, options, activity=activity)
    return list(dict.fromkeys(warnings))


def describe_measures(
    data: TickerData, selection: Selection, fields: Sequence[str] | None = None
) -> Document:
    """Over the sessions that models use. Fields that are not numbers are passed over."""
    names = [x for x in chosen_fields(fields or _DESCRIBED) if TYPES[x] in (float, int, bool)]
    if not names:
        raise InputError("invalid_request", "Name at least one field that is a number, such as rv.")
    options = selection.resolve(data)
    rows = data.measures(names, selection.start, selection.end, options=options, used_only=True)
    return {
        "statistics": [describe_series(name, rows[name]) for name in names],
        "correlations": correlations({name: rows[name] for name in names}),
        **about_measures(data, selection, names),
    }


def require_locating(selection: Selection) -> None:
    test = resolve_options(selection.options).test
    if test is None or not test.locates:
        raise InputError(
            "test_does_not_locate",
            "This jump test judges whole days and cannot say when a jump came. Use spot, abd-lm, "
            "lm, abd or bns-sequential, or read jump_detected from the measures.",
        )


def jump_table(data: TickerData, selection: Selection) -> Document:
    require_locating(selection)
    options = selection.resolve(data, intraday=True)
    found = data.jumps(selection.start, selection.end, options=options)
    columns = {name: values.tolist() for name, values in found.items()}
    columns["time"] = list(map(instants.from_nanoseconds, columns.pop("time_ns")))
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {"data": rows, **_about(data, selection, options, jumps=True, activity=False)}


def jump_summary(data: TickerData, selection: Selection) -> Document:
    options = selection.resolve(data, intraday=selection.options.get("jump_test") != "none")
    numeric = [name for name, kind in TYPES.items() if kind in (float, int, bool)]
    rows = data.measures(numeric, selection.start, selection.end, options=options, used_only=True)
    about = _about(data, selection, options, jumps=True, activity=True)
    return {**asdict(summarize_jumps(rows)), **about}


def _about(
    data: TickerData, selection: Selection, options: MeasureOptions, jumps: bool, activity: bool
) -> Document:
    rows = data.measures(quality.QUALITY_FIELDS, selection.start, selection.end, options=options)
    interval = options.sampling_seconds or data.settings.sampling_seconds
    return {
        "ticker": data.settings.symbol,
        "options": {**asdict(options), "sampling_seconds": interval},
        "warnings": table_warnings(rows, options, jumps, activity),
    }


def _about_the_interval(rows: Columns, options: MeasureOptions) -> list[Notice]:
    asked = options.sampling_seconds
    if not asked or not (raised := rows["sampling_seconds"] > asked).any():
        return []
    detail = (
        f"{raised.sum()} sessions have bars that do not divide {asked} seconds, and were measured "
        "at the next multiple of their length. See the sampling_seconds field."
    )
    return [Notice("interval_raised", detail)]
