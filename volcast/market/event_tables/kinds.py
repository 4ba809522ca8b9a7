"""An event's kind, and the value that the kind calls for."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from math import isfinite

from volcast.market.events import CORPORATE_ACTIONS, kind_named
from volcast.market.reading.formats.plain import PlainTable
from volcast.market.reading.table import quoted
from volcast.market.reading.table.cells import BLANKS
from volcast.notices import Notice

_NAME = re.compile(r"[^\W\d_][\w.&+()]{0,63}")
# A leading zero betrays a spreadsheet that took 2:1 for a time of day.
_SHARES = r"([1-9]\d{0,8}(?:\.\d{1,9})?)"
_RATIO = re.compile(rf"{_SHARES}[ -]?(:|/|for)[ -]?{_SHARES}", re.IGNORECASE)
_PERCENT = re.compile(r"(\d{1,2}(?:[.,]\d{1,2}|\.\d+)?)\s?%")
_VALUES = {
    "split": (1e-6, 1e6, "the new shares per old share: 2 or 2-for-1, or 0.1 for a reverse split"),
    "dividend": (0, 1e12, "the cash per share, in the unit of the prices"),
    "spin_off": (0, 1, "the share of the value that was spun off, between 0 and 1"),
    "roll": (0.1, 10, "the new contract's price divided by the old one's, such as 1.012"),
}


def read_kinds(table: PlainTable) -> list[str]:
    cells = table.cells("kind")
    known = {cell: kind_named(cell) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if cell in BLANKS or not _NAME.fullmatch(known[cell]):
            raise table.fault(
                row,
                "bad_kind",
                f"{quoted(cell)} is no kind of event. Write {', '.join(CORPORATE_ACTIONS)}, or a "
                "name of up to 64 characters that starts with a letter, such as earnings.",
            )
    return [known[cell] for cell in cells]


def read_values(
    table: PlainTable, kinds: Sequence[str], decimal: str | None, warnings: list[Notice]
) -> list[float | None]:
    """A scheduled event needs no value, and keeps none."""
    cells, numbers = table.cells("value"), table.numbers("value", decimal).tolist()
    resembled = {kind: _resembled_action(kind) for kind in set(kinds)}
    values: list[float | None] = []
    for row, (kind, cell, number) in enumerate(zip(kinds, cells, numbers, strict=True)):
        if kind in CORPORATE_ACTIONS:
            values.append(_action_value(table, row, kind, number, warnings))
            continue
        values.append(None)
        if cell in BLANKS:
            continue
        if action := resembled[kind]:
            raise table.fault(
                row,
                "bad_kind",
                f"{quoted(kind)} would be a scheduled event, and adjust no return. Write "
                f"{action!r} with {_VALUES[action][2]}; or leave the value out.",
            )
        if not any(each.code == "value_not_used" for each in warnings):
            detail = f"{quoted(kind)} is a scheduled event, so its values were not used."
            warnings.append(Notice("value_not_used", detail))
    return values


def _action_value(
    table: PlainTable, row: int, kind: str, value: float, warnings: list[Notice]
) -> float:
    cell = table.cells("value")[row]
    if kind == "split" and (ratio := _RATIO.fullmatch(cell)):
        value = float(ratio[1]) / float(ratio[3])
        if ratio[2] in ":/":
            detail = f"A split such as {quoted(cell)} was read as new shares for old: {value:g}."
            warnings.append(Notice("split_ratio_assumed", detail))
    if kind == "spin_off" and (percent := _PERCENT.fullmatch(cell)):
        value = float(percent[1].replace(",", ".")) / 100
    least, most, meaning = _VALUES[kind]
    if not (isfinite(value) and least < value < most):
        found = "is blank" if cell in BLANKS else f"cannot be {quoted(cell)}"
        raise table.fault(row, "bad_value", f"the value of a {kind} {found}. Give {meaning}.")
    return value


def _resembled_action(kind: str) -> str | None:
    """As ``reverse_split`` and ``divident`` do."""
    for word in (kind, *kind.split("_")):
        if near := get_close_matches(kind_named(word), CORPORATE_ACTIONS, n=1, cutoff=0.75):
            return near[0]
    return None
