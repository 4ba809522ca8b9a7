"""Which column is which, from the headings and from what the user said."""

import re
from collections.abc import Mapping, Sequence

from volcast.errors import InputError, unknown_name
from volcast.market.reading.table import Column, listed, quoted
from volcast.market.reading.table.cells import BLANKS, main_sort
from volcast.market.reading.table.names import (
    FIELD_OF,
    MEASURES,
    NAMES,
    OHLC,
    key,
    looks_like_ticker,
    matching_symbol,
)

Roles = dict[str, Column]

PRICES = ("close", "price", "bid", "ask")
NUMERIC = (*OHLC, "price", "bid", "ask", "size", *MEASURES)
FIELDS = ("time", "date", "symbol", *NUMERIC, "adj_close", "venue", "condition", "corrected")

_ALIASES = {"volume": "size", "ticker": "symbol", "timestamp": "time", "datetime": "time"}
_SIDES = ("trade", "mid", "adjusted", "adj", "bid", "ask")
_SIDED = re.compile(rf"(.*?)({'|'.join(_SIDES)})(.*)")
_BOOK_LEVEL = re.compile(r"(?:l|level|price|px)?(?:(bid|buy|bp)|ask|offer|sell|ap)s?(?:price|px)?")
_TWO_LEVELS = re.compile(r"\('(.*)', '(.*)'\)")
_NOT_AN_INSTRUMENT = re.compile(
    r"prev|prior|time|date|change|chg|pct|percent|return|^log|^ret$|^to|^lag|^next|interest|"
    r"^avg|average|^std|^diff|week|size|vol|^day|daily|^ss$|^limit|^stop|^strike|count$|^adj"
)


def given_roles(text: str | None, columns: Sequence[Column], symbol: str | None) -> Roles:
    """The ``field:header`` pairs of the ``columns`` parameter, among those of ``symbol`` first."""
    own = symbol and matching_symbol(symbol, {c.symbol.upper() for c in columns if c.symbol})
    roles: Roles = {}
    for pair in filter(str.strip, (text or "").split(",")):
        field, colon, header = (part.strip() for part in pair.partition(":"))
        field = _ALIASES.get(field, field)
        if field == "time" and "time" in roles:
            roles.setdefault("date", roles.pop("time"))
        if not (field and colon and header) or field in roles:
            raise InputError(
                "bad_columns",
                f"Cannot use {quoted(pair)} in columns=. Give each field once, as field:header, "
                "for example columns=time:DT,price:LAST.",
            )
        roles[field] = _column_called(field, header, columns, own)
    return roles


def _column_called(field: str, header: str, columns: Sequence[Column], own: str | None) -> Column:
    matches = (
        [column for column in columns if column.name == header]
        or [column for column in columns if column.name.casefold() == header.casefold()]
        or [column for column in columns if str(column.index + 1) == header]
        or [column for column in columns if key(header) and key(column.name) == key(header)]
    )
    if not matches:
        raise unknown_name("column", header, (column.title for column in columns))
    matches = [c for c in matches if own and (c.symbol or "").upper() == own] or matches
    _refuse_twins(field, matches)
    return matches[0]


def _refuse_twins(field: str, columns: Sequence[Column]) -> None:
    if any(column.cells != columns[0].cells for column in columns):
        positions = " and ".join(str(column.index + 1) for column in columns[:2])
        others = ", and likewise high, low and close" if field == "open" else ""
        raise InputError(
            "ambiguous_column",
            f"Columns {positions} are both called {quoted(columns[0].name)}. Choose the one that "
            f"you mean with columns={field}:POSITION{others}.",
        )


def _pick(named: Sequence[tuple[str, Column]], *, strict: bool = True) -> Roles:
    """For each numeric field, the column with the most usual of its names that has any values."""
    roles: Roles = {}
    for field in NUMERIC:
        matches = [
            (sort == "blank", NAMES[field].index(name), column)
            for name, column in named
            if FIELD_OF.get(name) == field
            and (sort := main_sort(column.cells)) != "stamp"
            and (len(name) > 2 or sort == "number" or name == field)
        ]
        if matches:
            best = min(match[:2] for match in matches)
            twins = [match[2] for match in matches if match[:2] == best]
            if strict and field != "size":
                _refuse_twins(field, twins)
            roles[field] = twins[0]
    return roles


def has_values(roles: Mapping[str, Column]) -> bool:
    return any(field in roles for field in ("close", "price", "rv", "rs_pos")) or (
        "bid" in roles and "ask" in roles
    )


def named_roles(columns: Sequence[Column], *, strict: bool = True) -> dict[str | None, Roles]:
    """The numeric fields by instrument, under None where the headings name none.

    If ``strict``, two different columns with one name are refused.
    """
    symbols = dict.fromkeys(column.symbol for column in columns)
    if len(symbols) > 1:
        groups: dict[str | None, list[Column]] = {symbol: [] for symbol in symbols}
        for column in columns:
            groups[column.symbol].append(column)
        found = {symbol: _own_roles(group, strict) for symbol, group in groups.items()}
        return {symbol: roles for symbol, roles in found.items() if has_values(roles)}
    roles = _own_roles(columns, strict)
    plain = has_values(_pick(_keyed(columns), strict=False))
    qualified = {} if plain else _qualified_roles(columns, {} if has_values(roles) else roles)
    # Beside SPY, the tickers BID and MID are no sides of a quote.
    tickers = [name for name in qualified if name and looks_like_ticker(name)]
    beside = len(tickers) == len(qualified) and any(key(name) not in _SIDES for name in tickers)
    if has_values(roles) and not (beside and len(tickers) > 1):
        return {next(iter(symbols)): roles}
    return qualified or {None: roles}


def _keyed(columns: Sequence[Column]) -> list[tuple[str, Column]]:
    """The columns by `key`. Of a book's numbered levels, the first are the bid and the ask."""
    ladders: dict[str, list[tuple[int, int]]] = {}
    for column in columns:
        name = column.name[:100].lower()
        level, side = re.findall(r"\d+", name), _BOOK_LEVEL.fullmatch(re.sub(r"[\W\d_]", "", name))
        if side and len(level) == 1:
            ladders.setdefault("bid" if side[1] else "ask", []).append(
                (int(level[0]), column.index)
            )
    names = {index: "" for ladder in ladders.values() for _, index in ladder}
    names |= {min(ladder)[1]: f"{side}1" for side, ladder in ladders.items()}
    names = names if len(ladders) == 2 else {}
    return [(names.get(column.index, key(column.name)), column) for column in columns]


def _own_roles(columns: Sequence[Column], strict: bool) -> Roles:
    """Plain names first; failing those, the traded, mid, adjusted, bid or ask side of a bar."""
    roles = _pick(_keyed(columns), strict=strict)
    sides: dict[str, list[tuple[str, Column]]] = {side: [] for side in _SIDES}
    for column in columns:
        if match := _SIDED.fullmatch(key(column.name)):
            sides[match[2]].append((match[1] + match[3], column))
    bars = {side: _pick(named, strict=False) for side, named in sides.items()}
    bars = {
        side: bar for side, bar in bars.items() if "close" in bar or {"open", "price"} <= {*bar}
    }
    # Beside a bar of one side, a lone bid and ask are those at its end.
    if has_values(roles) and not ("trade" in bars and "open" not in roles):
        adjusted = bars.get("adj") or bars.get("adjusted", {})
        return roles | ({"adj_close": adjusted["close"]} if "close" in adjusted else {})
    for bar in bars.values():
        size = {"size": roles["size"]} if "size" in roles else {}
        return {field: column for field, column in roles.items() if field not in OHLC} | bar | size
    return roles


def _qualified_roles(columns: Sequence[Column], plain: Roles) -> dict[str | None, Roles]:
    """Headings that join a field and an instrument: SPY.Close, close_spy, ('Close', 'SPY')."""
    groups: dict[str, list[Column]] = {}
    renamed: dict[int, Column] = {}
    level = _field_level(columns)
    for column in columns:
        if parts := _field_and_qualifier(column.name, level):
            renamed[column.index] = column
            bare = Column(column.index, parts[0], column.cells, typed=column.typed)
            groups.setdefault(parts[1], []).append(bare)
    found: dict[str | None, Roles] = {}
    for qualifier, group in groups.items():
        if has_values(roles := _own_roles(group, strict=False)):
            found[qualifier] = {field: renamed[bare.index] for field, bare in roles.items()}
    if len(found) == 1:
        ((qualifier_found, roles),) = found.items()
        is_ticker = looks_like_ticker(qualifier_found or "") and qualifier_found != "USD"
        return {qualifier_found if is_ticker else None: plain | roles}
    return found


def _is_numeric_field(word: str) -> bool:
    bare = re.sub(r"^adj(usted)?", "", key(word)) or "close"
    return bool(key(word)) and FIELD_OF.get(bare) in NUMERIC


def _field_level(columns: Sequence[Column]) -> int:
    """Which of two levels names the field. One heading cannot tell: C and LOW are tickers too."""
    pairs = [match for column in columns if (match := _TWO_LEVELS.fullmatch(column.name[:100]))]

    def merit(level: int) -> tuple[int, int]:
        fields = [pair[level] for pair in pairs if _is_numeric_field(pair[level])]
        return sum(not looks_like_ticker(field) for field in fields), sum(map(len, fields))

    return max((2, 1), key=merit)


def _field_and_qualifier(name: str, level: int) -> tuple[str, str] | None:
    name = name[:100]
    if match := _TWO_LEVELS.fullmatch(name):
        readings = [(match[level], match[3 - level])]
    else:
        gaps = re.finditer(r"[._ :|]+", name)
        splits = [(name[: gap.start()], name[gap.end() :]) for gap in gaps]
        readings = [pair for left, right in splits for pair in ((right, left), (left, right))]
    for field, qualifier in readings:
        if _is_numeric_field(field) and key(qualifier):
            is_ticker = looks_like_ticker(qualifier) and not name.isupper()
            if is_ticker or not _NOT_AN_INSTRUMENT.search(key(qualifier)):
                return ("adjclose" if key(field) == "adjusted" else field), qualifier
    return None


def wide_roles(columns: Sequence[Column], field: str) -> dict[str | None, Roles]:
    """A column per instrument, headed by its ticker."""
    numeric = [c for c in columns if c.name and main_sort(c.cells) in ("number", "blank")]
    # C, V and LOW are tickers too, so a heading disqualifies only if it spells a field out.
    names = [column.name for column in numeric]
    spelled_out = [name for name in names if len(key(name)) > 3 and key(name) in FIELD_OF]
    any_case = field == "rv" and len(names) > 1
    tickers = all(looks_like_ticker(name.upper() if any_case else name) for name in names)
    if not tickers or 10 * len(spelled_out) > len(names):
        return {}
    if len({name.upper() for name in names}) < len(names):
        raise InputError(
            "ambiguous_column", f"Some of the columns {listed(names)} have the same name."
        )
    return {
        column.name: {field: column}
        for column in numeric
        if len(numeric) > 1 or any(cell not in BLANKS for cell in column.cells)
    }
