"""From a table's sample to a plan for reading it: the kind of data and each column's role."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from volcast.errors import InputError, unknown_name
from volcast.market.clock import DAY, HOUR
from volcast.market.reading.layout.contracts import contract_role
from volcast.market.reading.layout.kinds import (
    daily_field,
    fields_for,
    find_kind,
    is_daily,
    returns_column,
)
from volcast.market.reading.layout.labels import (
    symbol_by_level,
    symbol_roles,
    trade_roles,
    unused_labels,
)
from volcast.market.reading.layout.roles import (
    FIELDS,
    PRICES,
    Roles,
    given_roles,
    has_values,
    named_roles,
    wide_roles,
)
from volcast.market.reading.layout.roles_by_value import rest_of_bar, roles_by_values
from volcast.market.reading.layout.self_checks import (
    price_unit,
    refuse_other_prices,
    without_running_figures,
)
from volcast.market.reading.stamps import find_time
from volcast.market.reading.stamps.candidates import uses_timezone
from volcast.market.reading.stamps.parsers import Stamps
from volcast.market.reading.stamps.time_format import TimeFormat
from volcast.market.reading.table import Column, listed
from volcast.market.reading.table.cells import main_sort
from volcast.market.reading.table.names import MEASURES, OHLC, is_known, key, time_rank
from volcast.market.reading.table.numbers import mark_shown, refuse_unclear_mark, sample_numbers
from volcast.market.source import DailyStamp, Kind, UploadOptions
from volcast.notices import Notice

_LABEL_FIELDS = ("symbol", "venue", "condition", "corrected", "contract")
_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Plan:
    kind: Kind
    time: TimeFormat
    decimal: str
    decimal_is_open: bool
    """No number in the sample shows that mark."""
    series: Mapping[str | None, Mapping[str, int]]
    """The numeric fields' columns, for each instrument that the headings name, or under None."""
    labels: Mapping[str, int]
    """The columns of ``symbol``, ``suffix``, ``venue``, ``condition``, ``corrected``, ``event``
    and ``contract``."""
    titles: Mapping[int, str]
    timezone_unused: bool
    notices: tuple[Notice, ...]
    price_unit: float
    """What fixed-point prices are divided by."""
    daily_stamp: DailyStamp | None

    def fields(self, symbol: str | None) -> tuple[str, ...]:
        """The canonical columns of one of the ``series``."""
        labels = (field for field in _LABEL_FIELDS[1:] if field in self.labels)
        return ("time", *self.series[symbol], *labels)


def make_plan(columns: list[Column], options: UploadOptions) -> Plan:
    given = given_roles(options.columns, columns, options.symbol)
    shown = _MARKS[options.decimal] if options.decimal else mark_shown(columns[:50])
    decimal = shown or "."
    time, stamps = find_time(columns, given, options, decimal)
    timed = [column for column in columns if column.index in {c.index for c in time.columns}]
    free = _without(columns, timed)
    labels = {field: given[field] for field in _LABEL_FIELDS if field in given}
    labels = symbol_roles(_without(free, given.values()), options.symbol) | labels
    free = _without(free, labels.values())
    stated = {f: column for f, column in given.items() if f not in ("time", "date", *labels)}
    daily = is_daily(stamps, timed, free, stated, options)
    for field in stated:
        if not daily and (field not in FIELDS or field in MEASURES):
            raise unknown_name("field", field, [f for f in FIELDS if f not in MEASURES])

    rows, notices = _first_instrument(stamps, labels), list[Notice]()
    series = _find_series(free, stated, daily, rows, decimal)
    if not daily and options.kind is None and len(series) == 1:
        ((symbol, roles),) = series.items()
        series[symbol], notices = without_running_figures(roles, rows, decimal)
        stated = {} if notices else stated
    if len(series) > 1:
        _refuse_own_stamps(timed, free)
    first = next(iter(series.values()), {})
    kind = "daily" if daily else find_kind(first, stated, stamps, options.kind, decimal)
    series = {symbol: fields_for(kind, roles, stated, free) for symbol, roles in series.items()}
    first = next(iter(series.values()))
    prices = [column for field, column in first.items() if field != "size"]
    if shown is None:
        refuse_unclear_mark(prices)
    free = _without(free, first.values())
    unit, about_unit = (
        (1.0, []) if first.keys() & {"rv", "return"} else price_unit(prices, columns, decimal)
    )
    if kind == "trades":
        labels = trade_roles(free) | labels
        if not stated and "event" not in labels:
            refuse_other_prices(free, first["price"])
    else:
        labels = {
            field: labels[field] for field in ("symbol", "suffix", "contract") if field in labels
        }
    if len(series) == 1:
        labels = contract_role(_without(free, labels.values()), labels.get("symbol")) | labels
    if "symbol" not in labels and len(series) == 1 and not first.keys() & {"rv", "return"}:
        labels |= symbol_by_level(
            _without(free, labels.values()), sample_numbers(prices[0], decimal)
        )

    if daily and time.stamp and pa.types.is_timestamp(time.stamp.hint):
        time = replace(time, stamp=replace(time.stamp, hint=pa.string()))  # keeps the written date
    if daily and set((stamps.wall[stamps.ok] % DAY).tolist()) == {0, DAY - HOUR}:
        time = replace(time, summer_midnights=True)
    needed = (stamps.wall % DAY).any() if daily else uses_timezone(timed[-1])
    return Plan(
        kind=kind,
        time=time,
        decimal=decimal,
        decimal_is_open=bool(options.decimal) or shown is None,
        series={symbol and symbol.upper(): _indices(roles) for symbol, roles in series.items()},
        labels=_indices(labels),
        titles={column.index: column.title for column in columns},
        timezone_unused=bool(options.timezone) and (time.zoned or daily) and not needed,
        notices=(*notices, *about_unit, *unused_labels(kind, _without(free, labels.values()))),
        price_unit=unit,
        daily_stamp=_daily_stamp(time, stamps) if daily else None,
    )


def make_plans(columns: list[Column], options: UploadOptions) -> list[Plan]:
    """One plan, or one for each instrument if each has dates of its own, which need not agree."""
    blocks: dict[str | None, list[Column]] = {}
    for column in columns:
        blocks.setdefault(column.symbol, []).append(column)

    def is_dated(block: list[Column]) -> bool:
        return any(time_rank(c.name) == 0 or main_sort(c.cells) == "stamp" for c in block)

    apart = None not in blocks and len(blocks) > 1 and all(map(is_dated, blocks.values()))
    if not apart:
        return [make_plan(columns, options)]
    plans, faults = [], []
    for block in blocks.values():
        try:
            plans.append(make_plan(block, options))
        except InputError as error:
            # A position in columns= lies in one block only, and a vendor may have no data for one.
            if error.code != "unknown_column" and any(
                main_sort(c.cells) == "number" for c in block
            ):
                raise
            faults.append(error)
    if not plans:
        raise faults[0]
    return plans


def _daily_stamp(time: TimeFormat, stamps: Stamps) -> DailyStamp | None:
    """Of the first row, unless its stamp is its date's midnight as written."""
    row = int(stamps.ok.argmax())
    day = int(time.dated(stamps)[row])
    if stamps.wall[row] == day or time.summer_midnights:
        return None
    return DailyStamp(
        day // DAY, int(stamps.wall[row] - stamps.offset[row]), time.zoned or time.headed_utc
    )


def _without(columns: Sequence[Column], taken: Iterable[Column]) -> list[Column]:
    indices = {column.index for column in taken}
    return [column for column in columns if column.index not in indices]


def _indices(roles: Roles) -> dict[str, int]:
    return {field: column.index for field, column in roles.items()}


def _first_instrument(stamps: Stamps, labels: Roles) -> NDArray[np.intp]:
    """The sample's rows for its first symbol, oldest first."""
    rows = np.argsort(stamps.wall, kind="stable")
    if "symbol" not in labels:
        return rows
    cells = labels["symbol"].cells
    return rows[[cells[row] == cells[0] for row in rows]]


def _find_series(
    columns: list[Column], stated: Roles, daily: bool, rows: NDArray[np.intp], decimal: str
) -> dict[str | None, Roles]:
    """What the user said, completed by the headings, or else by the values."""
    if has_values(stated):
        return _completed(stated, columns)
    if daily and _names_own_prices(stated, columns):
        return {None: stated}
    columns = _without(columns, stated.values())
    found = named_roles(columns)
    numeric = [column for column in columns if main_sort(column.cells) == "number"]
    bare = daily and not stated and not any(map(has_values, found.values()))
    if bare and (returns := returns_column(numeric)):
        return {None: returns}
    field = daily_field(numeric, rows, decimal) if daily else "price"
    wide = {} if stated else wide_roles(columns, field)
    if wide and not _names_fields(found, wide):
        by_values = roles_by_values(columns, rows, decimal) if len(wide) in (4, 5) else {}
        if "open" not in by_values:
            return wide
    if list(found) == [None]:
        unknown = [column for column in columns if not is_known(column.name)]
        found[None] |= rest_of_bar(found[None] | stated, unknown, rows, decimal)
    if any(has_values(roles | stated) for roles in found.values()):
        return {symbol: roles | stated for symbol, roles in found.items()}
    headed = any(column.name and not _is_placeholder(column.name) for column in numeric)
    if daily and len(numeric) == 1 and not headed and not stated:
        return {None: {field: numeric[0]}}
    guessed = roles_by_values([c for c in numeric if not is_known(c.name)], rows, decimal)
    # Under headings that mean nothing here, only the pattern of a whole bar is proof enough.
    trusted = "open" in guessed or not headed
    return {None: (guessed if trusted else {}) | stated}


def _names_own_prices(stated: Roles, columns: list[Column]) -> bool:
    """Whether an extra series is one of the file's prices, which are then not the ticker's."""
    extras = {column.index for field, column in stated.items() if field not in FIELDS}
    return bool(extras) and any(
        "rv" not in roles and extras & {column.index for f, column in roles.items() if f != "size"}
        for roles in named_roles(columns, strict=False).values()
    )


def _names_fields(found: Mapping[str | None, Roles], wide: Mapping[str | None, Roles]) -> bool:
    """Whether upper-case headings are fields rather than tickers such as C, V and PX."""
    if not any(map(has_values, found.values())):
        return False
    used = [
        (field, key(column.name)) for roles in found.values() for field, column in roles.items()
    ]
    telling = any(field == "rv" or (field in PRICES and len(name) > 2) for field, name in used)
    return telling or (2 * len(used) > len(wide) and all(len(name) < 3 for _, name in used))


def _is_placeholder(name: str) -> bool:
    return key(name).rstrip("0123456789") in ("", "v", "x", "col", "column", "unnamed", "field")


def _completed(stated: Roles, columns: list[Column]) -> dict[str | None, Roles]:
    """Add the columns that go with those the user chose."""
    symbol = next(iter(stated.values())).symbol
    own = [column for column in columns if column.symbol == symbol]
    found = named_roles(own, strict=False).get(symbol, {})
    chosen = stated.get("close") or stated.get("price")
    usual = found.get("close") or found.get("price")
    if chosen and usual and chosen is not usual:
        # Another close, such as an adjusted one, does not belong with the file's open.
        found = {f: column for f, column in found.items() if f not in (*OHLC, *PRICES, "adj_close")}
    if "rv" in stated:
        # Measures under other names may stem from another sampling than the chosen one.
        found = {f: c for f, c in found.items() if f not in MEASURES or key(c.name) == key(f)}
        found = {f: c for f, c in found.items() if len(key(c.name)) > 1}
    taken = {column.index for column in stated.values()}
    return {symbol: {f: c for f, c in found.items() if c.index not in taken} | stated}


def _refuse_own_stamps(timed: list[Column], free: list[Column]) -> None:
    """Tables side by side have stamps of their own, which need not agree row by row."""
    twins = [c for c in free if key(c.name) == key(timed[0].name) and c.cells != timed[0].cells]
    twins = [column for column in twins if main_sort(column.cells) != "blank"]
    if twins:
        raise InputError(
            "ambiguous_column",
            f"Several instruments stand side by side, each with its own time column (positions "
            f"{listed([str(c.index + 1) for c in (timed[0], *twins)])}). Choose the one that you "
            "mean with columns=time:POSITION,close:POSITION.",
        )
