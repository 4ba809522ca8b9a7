"""The instrument that a further header row gives each column."""

import re
from collections.abc import Sequence

from volcast.market.reading.table.cells import BLANKS, sort_of
from volcast.market.reading.table.names import FIELD_OF, NAMES, key, looks_like_ticker

_MARKET_SECTOR = re.compile(r" (equity|index|curncy|comdty|govt|corp)$", re.IGNORECASE)


def column_symbols(
    names: Sequence[str],
    near: Sequence[Sequence[str]],
    far: Sequence[Sequence[str]],
    first_row: Sequence[str],
    anchor: int,
) -> tuple[str | None, ...]:
    """``near`` are the rows next to the header, and ``far`` those further above it."""
    fields = [key(name) for name in names if key(name) in FIELD_OF]
    repeats = len(set(fields)) < len(fields)
    blocks = _blocks(names, first_row)
    declared = [row for row in (*near, *far) if _is_label(row[0]) or _has_sectors(row)]
    for row in (*declared, *near):
        labelled = _is_label(row[0])
        cells = ["" if labelled and cell == row[0] else cell for cell in row[: len(names)]]
        cells += [""] * (len(names) - len(cells))
        given = [cell for cell in cells if cell]
        named = row in declared or _name_instruments(given)
        # A name may stand anywhere over its block, or a column to its left, as over the dates.
        one_a_block = len(set(given)) == len(given) == blocks[-1] + 1 < len(fields)
        if one_a_block and (row in declared or (repeats and all(map(_is_a_name, given)))):
            return tuple(given[block] for block in blocks)
        over_all = labelled and len(given) >= len(fields) and not cells[anchor]
        if over_all or (repeats and len(given) > 1 and named):
            if len(given) == blocks[-1] + 1 == len(fields):
                return tuple(given[block] for block in blocks)
            symbols: list[str | None] = []
            for cell in cells:  # a merged cell holds its text in the first column only
                symbols.append(cell or (symbols[-1] if symbols else None))
            return tuple(symbols) if _in_order(symbols, names) else (None,) * len(names)
    return (None,) * len(names)


def _blocks(names: Sequence[str], first_row: Sequence[str]) -> list[int]:
    """Each column's block, counted from 0. One ends where a heading comes again."""
    blocks, seen = [0], set[str]()
    for name, cell in zip(names, (*first_row, *[""] * len(names)), strict=False):
        heading = key(name) or ("date" if sort_of(cell) == "stamp" else "")
        again = bool(heading) and heading in seen
        seen = {heading} if again else seen | {heading}
        blocks.append(blocks[-1] + again)
    return blocks[1:]


def _in_order(symbols: Sequence[str | None], names: Sequence[str]) -> bool:
    """If a name is missing, its neighbour's would spread over both blocks."""
    pairs = [(s, key(n)) for s, n in zip(symbols, names, strict=True) if key(n) in FIELD_OF]
    return len(set(pairs)) == len(pairs) or len(set(symbols) - {None}) == 1


def _is_label(cell: str) -> bool:
    return key(cell).removesuffix("s") in NAMES["symbol"]


def _has_sectors(row: Sequence[str]) -> bool:
    return any(row) and all(_MARKET_SECTOR.search(cell) for cell in row if cell)


def _is_a_name(cell: str) -> bool:
    return cell not in BLANKS and sort_of(cell) != "stamp"


def _name_instruments(cells: Sequence[str]) -> bool:
    return len(set(cells)) > 1 and all(
        looks_like_ticker(cell.upper()) and cell not in BLANKS for cell in cells
    )
