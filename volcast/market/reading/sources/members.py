"""Whether the tables of one file are pieces of one instrument or different instruments."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.clock import MINUTE
from volcast.market.reading.table import quoted
from volcast.market.reading.table.cells import MONTHS

_SAME_PRICE = 0.01
_EXTENSIONS = re.compile(
    r"(\.(csv|txt|tsv|dat|jsonl?|ndjson|parquet|feather|arrow|dbn|xls[xb]?|ods|gz|bz2|xz|zip|zst|tar))+(?=/|$)",
    re.I,
)
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)(?!\d)")
# Words that number or date a piece, or say what sort of data it holds.
_PIECE_WORD = re.compile(
    r"\d+|\d+(s|m|h|d|min|sec)|\d{4}[qhw]\d+|[qhwm]\d\d?|\d*("
    r"part|piece|chunk|page|batch|file|sheet|tab|tabelle|feuil|hoja|data|export|copy|day|week|"
    r"month|year|date|half|first|second|third|last|rest|one|two|three|early|late|earlier|later|old|"
    r"new|morning|afternoon|history|update|latest|bars?|ticks?|trades?|quotes?|prices?|minute|"
    rf"daily|{'|'.join(MONTHS)})\d*"
)


def date_in_name(name: str) -> str | None:
    for match in reversed(_DATE.findall(name)):
        try:
            return date(*map(int, match)).isoformat()
        except ValueError:
            continue
    return None


def implied_symbols(names: Sequence[str]) -> list[str]:
    """The instruments that tables' names imply; all empty if they are pieces of one.

    ``SPY_2023`` and ``SPY_2024`` are pieces; ``SPY`` and ``QQQ`` are instruments.
    """
    stems = [_EXTENSIONS.sub("", name) for name in names]
    words = [_words(stem) for stem in stems]
    shared = set(words[0]).intersection(*words)
    own = [[word for word in name if word not in shared] for name in words]
    if not any(own):
        return [""] * len(names)
    return [
        "_".join(dict.fromkeys(name)) or stem.upper()
        for name, stem in zip(own if all(own) else words, stems, strict=True)
    ]


def _words(stem: str) -> list[str]:
    base = stem.rpartition("/")[2]
    if re.fullmatch(r"(?!19|20)(?!0000)\d{4,6}(\.[A-Za-z]{1,2})?", base):
        return [base.upper()]  # Asian exchanges number their stocks
    words = re.findall(r"[^\s_/(),]+", _DATE.sub(" ", stem))
    words = [re.sub(r"([-.]\d+[a-z]{0,3})+[-.]*$", "", word) for word in words]
    return [word.strip("-.").upper() for word in words if not _names_a_piece(word)]


def _names_a_piece(word: str) -> bool:
    if len(word) == 1 and word.islower():
        return True
    pieces = filter(None, re.split(r"[-.]", word.lower()))
    return word in ("am", "pm") or all(_PIECE_WORD.fullmatch(piece) for piece in pieces)


class PieceCheck:
    """Tables taken for pieces of one instrument must agree wherever they overlap.

    Only the first price of each hour is remembered, so the memory hardly grows with the file.
    """

    def __init__(self) -> None:
        self._seen: dict[tuple[str, int], tuple[str, float]] = {}

    def add(self, name: str, symbol: str, batch: pa.RecordBatch) -> None:
        minutes = batch.column(0).to_numpy() // MINUTE
        rows = np.flatnonzero(np.diff(minutes // 60, prepend=-1))
        prices = batch.column(1).to_numpy()[rows]
        compared, clashes = 0, []
        for minute, price in zip(minutes[rows].tolist(), prices.tolist(), strict=True):
            other, known = self._seen.setdefault((symbol, minute), (name, price))
            if other != name and known > 0 and price > 0:
                compared += 1
                if abs(price / known - 1) > _SAME_PRICE:
                    clashes.append(other)
        if 2 * len(clashes) > compared:
            raise InputError(
                "several_symbols",
                f"{quoted(clashes[0])} and {quoted(name)} give different values for the same "
                "times, so they seem to be different instruments. Name each after its symbol, in "
                "capitals, or choose one with sheet=NAME.",
            )
