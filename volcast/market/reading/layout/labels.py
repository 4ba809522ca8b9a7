"""Columns of words: symbols, venues, sale conditions, correction flags and event types."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from unicodedata import normalize

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from volcast.market.reading.layout.roles import Roles
from volcast.market.reading.table import Column, quoted
from volcast.market.reading.table.cells import BLANKS, as_text, main_sort
from volcast.market.reading.table.names import LOOSE_SYMBOL_NAMES, NAMES, key, looks_like_ticker
from volcast.market.source import Kind
from volcast.notices import Notice

_NOT_SYMBOLS = frozenset(
    (*"BSANT", "BUY", "SELL", "BID", "ASK", "TRADE", "QUOTE", "TRUE", "FALSE", "UNKNOWN")
)
_TRADE_EVENTS = frozenset(("T", "TRADE", "TRADES", "LAST"))
_QUOTE_EVENTS = frozenset(("BID", "ASK", "BEST_BID", "BEST_ASK", "QUOTE", "Q"))
_BOOK_ACTIONS = frozenset("ACFMNRT")
# Nasdaq order books number their events: 1 adds an order, 3 deletes one, 4 to 6 are executions.
_BOOK_NUMBERS, _EXECUTIONS = frozenset("1234567"), frozenset("456")
_TAQ_NAMES = NAMES["condition"][:4]
_UNCORRECTED = re.compile(r"0+(\.0*)?|N|NO|F|FALSE")


def _called(field: str, columns: Sequence[Column]) -> list[Column]:
    matches = [column for column in columns if key(column.name) in NAMES[field]]
    return sorted(matches, key=lambda column: NAMES[field].index(key(column.name)))


def _words(column: Column) -> set[str]:
    return {cell.upper() for cell in set(column.cells) - BLANKS}


def symbol_roles(columns: Sequence[Column], wanted: str | None) -> Roles:
    """The symbol column, best one that shows ``wanted``, and the share class that TAQ has too."""
    named = [column for column in _called("symbol", columns) if any(column.cells)]
    if wanted:
        named.sort(key=lambda column: wanted.strip().upper() not in _words(column))
    loose = (
        column
        for column in columns
        if (not column.name or key(column.name) in LOOSE_SYMBOL_NAMES) and _holds_symbols(column)
    )
    symbol = named[0] if named else next(loose, None)
    if symbol is None:
        return {}
    suffixes = _called("suffix", columns)
    return {"symbol": symbol} | ({"suffix": suffixes[0]} if suffixes else {})


def _holds_symbols(column: Column) -> bool:
    words = _words(column)
    if key(column.name) in ("code", "stock") and main_sort(column.cells) == "number":
        return True
    if main_sort(column.cells) != "text" or words <= _NOT_SYMBOLS:
        return False
    if len(words) > 20 and len(words) == len(column.cells) and key(column.name) in ("", "id"):
        return False  # an identifier of the row
    if len(key(column.name)) > 2:
        return True
    # Single letters further along the row are venues, sides or conditions.
    return all(map(looks_like_ticker, words)) and (column.index == 0 or max(map(len, words)) > 2)


def symbol_by_level(columns: Sequence[Column], prices: NDArray[np.float64]) -> Roles:
    """A text column, whatever its heading, whose values each have a price level of their own."""
    priced = prices > 0
    for column in columns:
        if main_sort(column.cells) != "text":
            continue
        words, word_of = np.unique(np.array(column.cells)[priced], return_inverse=True)
        if not 1 < len(words) <= priced.sum() / 3:
            continue
        groups = sorted((prices[priced][word_of == n] for n in range(len(words))), key=np.min)
        apart = [high.min() > 1.05 * low.max() for low, high in pairwise(groups)]
        if min(map(len, groups)) > 2 and 2 * sum(apart) >= len(apart):
            return {"symbol": column}
    return {}


def trade_roles(columns: Sequence[Column]) -> Roles:
    tests: dict[str, Callable[[Column], bool]] = {
        # Numbered venues are left out: nothing would tell the off-exchange tape from the rest.
        "venue": lambda column: main_sort(column.cells) == "text",
        "condition": _holds_taq_conditions,
        "corrected": lambda column: all(
            re.fullmatch(r"\d+(\.0*)?|[A-Z]{1,5}", word) for word in _words(column)
        ),
        "event": _holds_events,
    }
    second = [column for column in columns if column.index == 1 and not column.name]
    unnamed = {"event": second[0]} if second and _numbers_events(second[0]) else {}
    return unnamed | {
        field: column
        for field, test in tests.items()
        for column in reversed(_called(field, columns))
        if test(column)
    }


def unused_labels(kind: Kind, columns: Sequence[Column]) -> Iterator[Notice]:
    """Warnings about columns that were not read, though they tell which ticks to leave out."""
    varied = [column for column in columns if len(_words(column)) > 1]
    conditions = [c for c in varied if re.search("cond(ition|$)|qualifier", key(c.name))]
    if kind == "trades" and conditions:
        yield Notice(
            "conditions_ignored",
            f"Column {quoted(conditions[0].title)} holds no TAQ letter codes, so no trade is "
            "dropped for its sale condition.",
        )
    if kind in ("trades", "quotes") and (venues := _called("venue", varied)):
        why = "are numbered" if kind == "trades" else "are of quotes"
        yield Notice(
            "venues_mixed",
            f"The venues in column {quoted(venues[0].title)} {why}, so all were kept. Steps from "
            "one venue's price to another's add to the variance; one exchange's rows, or the best "
            "quotes across venues, avoid that.",
        )


def _numbers_events(column: Column) -> bool:
    """Unlike small sizes, of which each is rarer than the one before, deletions (3) abound."""
    counts = Counter(column.cells)
    return counts.keys() <= _BOOK_NUMBERS and min(counts["1"], counts["3"]) > 2 * counts["2"] + 10


def _holds_events(column: Column) -> bool:
    """Whether the column tells trades from quotes, or from an order book's other actions."""
    words = _words(column)
    if key(column.name) == "action" and words and words <= _BOOK_ACTIONS:
        return True
    beside_quotes = bool(words & _TRADE_EVENTS and words & _QUOTE_EVENTS)
    return "TRADE" in words or beside_quotes or _numbers_events(column)


def _holds_taq_conditions(column: Column) -> bool:
    words = _words(column)
    if not all(re.fullmatch(r"[@*A-Z\d ]{1,4}", word) for word in words):
        return False
    if any(re.search(r"\d\d", word) for word in words) or main_sort(column.cells) == "number":
        return False
    return key(column.name) in _TAQ_NAMES or any(set(word) <= set("@FTI ") for word in words)


def as_labels(array: pa.Array, clean: Callable[[str], str] = str) -> pa.DictionaryArray:
    """Trimmed, dictionary-encoded text with no nulls. ``clean`` runs once per distinct value."""
    if not pa.types.is_dictionary(array.type) or array.null_count:
        array = array.cast(pa.string()).fill_null("").dictionary_encode()
    words = [clean(word) for word in as_text(array.dictionary).to_pylist()]
    cleaned = pa.array(words, pa.string()).dictionary_encode()
    indices = array.indices
    if len(cleaned.dictionary) < len(words):
        indices = cleaned.indices.take(indices)
    return pa.DictionaryArray.from_arrays(indices, cleaned.dictionary, safe=False)


def read_codes(array: pa.Array) -> pa.DictionaryArray:
    """Venues or conditions. R writes NA for a blank one, which must not pass for the letters."""
    return as_labels(array, lambda word: "" if word in BLANKS else word)


def read_symbols(symbol: pa.Array, suffix: pa.Array | None) -> pa.DictionaryArray:
    if suffix is not None:
        joined = pc.binary_join_element_wise(as_text(symbol), as_text(read_codes(suffix)), ".")
        symbol = pc.utf8_rtrim(joined, ".")
    return as_labels(symbol, lambda word: normalize("NFKC", word).upper())


def filtered(labels: pa.DictionaryArray, mask: pa.Array) -> pa.DictionaryArray:
    """Some rows, with only their own words in the dictionary."""
    used = labels.indices.filter(mask).dictionary_encode()
    return pa.DictionaryArray.from_arrays(used.indices, labels.dictionary.take(used.dictionary))


def flags(array: pa.Array, test: Callable[[str], bool]) -> NDArray[np.bool_]:
    labels = as_labels(array)
    passed = np.array([test(word) for word in labels.dictionary.to_pylist()], dtype=bool)
    return passed[labels.indices.to_numpy()]


def is_corrected(word: str) -> bool:
    return word not in BLANKS and not _UNCORRECTED.fullmatch(word.upper())


def is_trade(word: str) -> bool:
    return word.upper() in _TRADE_EVENTS | _EXECUTIONS
