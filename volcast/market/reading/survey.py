"""What a sample cannot settle about stamps, settled from the whole file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.reading.cells import as_text
from volcast.market.reading.stamps import CLOCK_FORMS
from volcast.market.reading.table import Table, Tally, quoted
from volcast.market.reading.time_format import TimeColumn
from volcast.market.reading.zones import DAY

_LONGEST_WEEKEND = 4


def _cells(table: Table, column: TimeColumn, hint: pa.DataType) -> Iterator[pa.Array]:
    for chunk in table.chunks({column.index: hint}, Tally(), column.decimal):
        yield chunk.columns[column.index]


def settle_order(columns: Sequence[tuple[Table, TimeColumn]], day_first: bool | None) -> str:
    """The order of day, month and year, which all tables of one file share.

    A value that only one order allows settles it at once. Failing that, the days must follow one
    another under one order alone. Two-digit years may also come first.
    """
    orders = {None: ["mdy", "dmy"], True: ["dmy"], False: ["mdy"]}[day_first]
    days: dict[str, set[int]] = {order: set() for order in (*orders, "ymd")}
    example = ""
    for table, column in columns:
        for cells in _cells(table, column, pa.string()):
            example = example or as_text(cells)[0].as_py()
            parsed = {order: replace(column, order=order).parse(cells) for order in days}
            most = max(stamps.ok.sum() for stamps in parsed.values())
            for order, stamps in parsed.items():
                if stamps.ok.sum() < most:
                    del days[order]
                else:
                    days[order].update(np.unique(stamps.wall[stamps.ok] // DAY).tolist())
            if len(days) == 1:
                return next(iter(days))
    following = [order for order, seen in days.items() if _follow(seen)]
    if len(following) == 1:
        return following[0]
    usual = [order for order in following or days if order != "ymd"]
    if all(days[order] == days[usual[0]] for order in usual) and not _mirrored(days, usual):
        return usual[0]
    raise InputError(
        "ambiguous_date",
        f"Dates such as {quoted(example)} may have the day or the month first, and nothing in the "
        "file tells which. Pass day_first=true or day_first=false.",
    )


def _follow(days: set[int]) -> bool:
    gaps = np.diff(sorted(days))
    return len(gaps) > 0 and bool(np.median(gaps) <= _LONGEST_WEEKEND)


def _mirrored(days: dict[str, set[int]], orders: list[str]) -> bool:
    """Whether two orders give the same days only because 01/02 and 02/01 both occur."""
    dates = np.array(sorted(days[orders[0]]), dtype="M8[D]").tolist()
    return len(orders) > 1 and any(date.day != date.month for date in dates)


def settle_clock(columns: Sequence[tuple[Table, TimeColumn]]) -> str:
    """The first form of a numeric time of day that fits every row.

    The start of a day is no guide: 30000 may be 03:00:00, or a count of seconds or milliseconds.
    """
    forms = list(CLOCK_FORMS)
    for table, column in columns:
        for cells in _cells(table, column, column.hint):
            fitted = {form: replace(column, form=form).parse(cells).ok.sum() for form in forms}
            forms = [form for form in forms if fitted[form] == max(fitted.values())]
    return forms[0]
