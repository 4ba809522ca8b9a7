"""Whether the tables of one file are pieces of one instrument or different instruments."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from app.market.reading.part import Part
from app.market.reading.spellings import MONTHS
from app.market.reading.zones import MINUTE

_EXTENSIONS = re.compile(
    r"(\.(csv|txt|tsv|dat|jsonl?|ndjson|parquet|xlsx|gz|zip|zst))+(?=/|$)", re.I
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


def with_symbols(parts: Sequence[Part]) -> list[Part]:
    """Give each table that names no instrument the one its name implies, if they differ.

    ``SPY_2023`` and ``SPY_2024`` are pieces; ``SPY`` and ``QQQ`` are instruments. So are any
    two with different prices at the same times, whatever they are called.
    """
    bare = [part for part in parts if not part.names_symbols]
    if len(parts) == 1 or not bare:
        return list(parts)
    names = [_EXTENSIONS.sub("", part.name) for part in bare]
    symbols = _distinctive([_words(name) for name in names])
    if _prices_clash(bare, symbols):
        symbols = _distinctive([_words(name, every=True) for name in names])
        if _prices_clash(bare, symbols):
            symbols = [f"{name}#{number}".upper() for number, name in enumerate(names, 1)]
    if len(set(symbols)) == 1 and len(bare) == len(parts):
        return list(parts)
    if len(bare) < len(parts):  # beside tables that do name theirs, never pass for one of those
        symbols = [symbol or name.upper() for symbol, name in zip(symbols, names, strict=True)]
    implied = iter(symbols)
    return [p if p.names_symbols else replace(p, symbol=next(implied)) for p in parts]


def _words(name: str, *, every: bool = False) -> list[str]:
    words = re.findall(r"[^\s_/(),]+", _DATE.sub(" ", name))
    words = [re.sub(r"([-.]\d+[a-z]{0,3})+$", "", w) if not every else w for w in words]
    return [word.strip("-.").upper() for word in words if every or not _names_a_piece(word)]


def _names_a_piece(word: str) -> bool:
    if len(word) == 1 and word.islower():
        return True
    pieces = filter(None, re.split(r"[-.]", word.lower()))
    return word in ("am", "pm") or all(_PIECE_WORD.fullmatch(piece) for piece in pieces)


def _distinctive(words: list[list[str]]) -> list[str]:
    """Each name without the words that all have; whole, if that leaves one with nothing."""
    shared = set(words[0]).intersection(*words)
    own = [[word for word in name if word not in shared] for name in words]
    return ["_".join(dict.fromkeys(name)) for name in (own if all(own) else words)]


def _prices_clash(parts: Sequence[Part], symbols: Sequence[str]) -> bool:
    """Whether two tables under one symbol start out at the same time but at other prices."""
    seen: dict[tuple[str, int], float] = {}
    for part, symbol in zip(parts, symbols, strict=True):
        opening = {(symbol, t // MINUTE): price for t, price in part.plan.opening.items()}
        gaps = [abs(price / seen[at] - 1) for at, price in opening.items() if at in seen]
        if 2 * sum(gap > 0.005 for gap in gaps) > len(gaps):
            return True
        seen |= {at: price for at, price in opening.items() if price > 0}
    return False
