"""Whether a table holds trades, quotes, bars or daily figures, and the fields that each keeps."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.clock import DAY, HOUR, SECOND
from volcast.market.reading.layout.roles import FIELDS, Roles
from volcast.market.reading.stamps.parsers import Stamps
from volcast.market.reading.table import Column, listed, quoted
from volcast.market.reading.table.cells import shape, spelling_of
from volcast.market.reading.table.names import MEASURES, NAMES, OHLC, key
from volcast.market.reading.table.numbers import sample_numbers
from volcast.market.source import Kind, UploadOptions

_KEPT = {
    "trades": ("price", "size"),
    "quotes": ("bid", "ask"),
    "bars": ("close", "open", "high", "low", "size"),
    "daily": (*MEASURES, *OHLC, "adj_close", "size", "return"),
}
_REQUIRED = {"trades": ("price",), "quotes": ("bid", "ask"), "bars": ("close",), "daily": ()}
_EXAMPLES = {
    "trades": "columns=price:HEADER (close:HEADER for bars)",
    "quotes": "columns=bid:HEADER,ask:HEADER",
    "bars": "columns=close:HEADER",
    "daily": "columns=rv:HEADER, close:HEADER or return:HEADER",
}
_RETURNS = re.compile(r"(daily|simple|total)?(log|ln)?(returns?|rets?)(log|pct|percent)?|pctchange")
_COLUMNS_JUDGED, _ROWS_TO_TELL = 5, 20


def is_daily(
    stamps: Stamps,
    timed: Sequence[Column],
    others: Sequence[Column],
    stated: Roles,
    options: UploadOptions,
) -> bool:
    """Dates alone, or one stamp a day at about one time of day."""
    if options.kind == "daily":
        return True
    wall = np.unique(stamps.wall[stamps.ok])
    spelling = spelling_of(shape(timed[0].cells[int(stamps.ok.argmax())]))
    bare_dates = len(timed) == 1 and spelling and not spelling.has_clock and not (wall % DAY).any()
    if options.kind in ("trades", "quotes"):
        if bare_dates:
            raise InputError(
                "no_time_column",
                f"Column {quoted(timed[0].title)} has dates but {options.kind} need times of day. "
                "Name that column too, as in columns=date:HEADER,time:HEADER.",
            )
        return False
    if bare_dates:
        return True
    if len(np.unique(wall // DAY)) < len(wall) or options.bar_seconds:
        return False
    if "rv" in stated or any(key(column.name) in NAMES["rv"] for column in others):
        return True
    if len(wall) == 1:
        # An evening's file has no second stamp to go by, and a data frame's dates are midnights.
        is_dated = len(timed) == 1 and key(timed[0].name).endswith(("date", "day"))
        return is_dated and not wall[0] % DAY
    drift = np.abs((wall - wall[:1] + DAY // 2) % DAY - DAY // 2)
    return len(wall) > 1 and bool(np.median(drift[1:]) <= HOUR)


def find_kind(roles: Roles, stated: Roles, stamps: Stamps, kind: Kind | None, decimal: str) -> Kind:
    if kind:
        return kind
    if "bid" in stated or "ask" in stated:
        return "quotes"
    last = roles.get("close") or roles.get("price")
    if "bid" in roles and "ask" in roles and not stated.keys() & {"close", "price"}:
        traded = last is not None and np.mean(sample_numbers(last, decimal) > 0) > 0.05
        is_mid = last is not None and key(last.name).startswith("mid")
        if is_mid or not traded:
            return "quotes"
    if last is None or ("price" in stated and "open" not in stated):
        return "trades"
    if "close" in roles and "price" in roles and "close" not in stated:
        # Beside a last price, a close that hardly changes is yesterday's, and a lone c is a code.
        closes, prices = (len(set(roles[field].cells)) for field in ("close", "price"))
        if 3 * closes < prices or ("open" not in roles and key(last.name) == "c"):
            return "trades"
    if "close" not in roles and not {"open", "high", "low"} <= roles.keys():
        return "trades"
    return "trades" if "close" not in stated and _are_ticks(roles, stamps, decimal) else "bars"


def _are_ticks(roles: Roles, stamps: Stamps, decimal: str) -> bool:
    """Charting programs save trades in the columns of bars, but their stamps are on no grid."""
    wall = stamps.wall[stamps.ok]
    if len(np.unique(wall % SECOND)) > 10:
        return True
    if "open" not in roles or 2 * len(np.unique(wall % (60 * SECOND))) < 10:
        return False
    opening = sample_numbers(roles["open"], decimal)
    last = sample_numbers(roles.get("close") or roles["price"], decimal)
    repeats = np.mean(np.diff(wall) == 0) > 0.1
    return bool(repeats and ((opening == 0) | (opening == last)).all())


def fields_for(kind: Kind, roles: Roles, stated: Roles, columns: Sequence[Column]) -> Roles:
    """The roles that this kind of data uses. The last price goes by ``close`` or ``price``."""
    own, other = ("price", "close") if kind == "trades" else ("close", "price")
    if other in roles and (own not in roles or (other in stated and own not in stated)):
        roles = roles | {own: roles[other]}
    kept = {field: roles[field] for field in _KEPT[kind] if field in roles}
    if kind == "daily":
        kept |= {_extra_name(f): column for f, column in stated.items() if f not in FIELDS}
    if kept.keys() <= {"size"} or any(field not in kept for field in _REQUIRED[kind]):
        what = "variance or price" if kind == "daily" else "price"
        raise InputError(
            "no_price_column",
            f"No {what} column was recognised among {listed([c.title for c in columns])}. "
            f"Name it with {_EXAMPLES[kind]}; a position counted from 1 may stand for HEADER.",
        )
    return kept


def returns_column(columns: Sequence[Column]) -> Roles:
    """For a daily file that has nothing else."""
    found = (column for column in columns if _RETURNS.fullmatch(key(column.name)))
    return next(({"return": column} for column in found), {})


def daily_field(columns: Sequence[Column], rows: NDArray[np.intp], decimal: str) -> str:
    """What a daily file's columns hold, where their headings are tickers or blank.

    Returns fall about as often as they rise, and a price changes far less in a day than a variance.
    """
    samples = (sample_numbers(column, decimal)[rows] for column in columns[:_COLUMNS_JUDGED])
    known = [values[np.isfinite(values)] for values in samples]
    values = max(known, key=len, default=np.empty(0))
    if len(values) >= _ROWS_TO_TELL and 0.2 < np.mean(values < 0) < 0.8:
        return "return"
    priced = len(values) >= _ROWS_TO_TELL and (values > 0).all()
    return "close" if priced and 0 < np.abs(np.diff(np.log(values))).mean() < 0.05 else "rv"


def _extra_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or name in ("suffix", "event"):
        raise InputError(
            "bad_series_name",
            f"{quoted(name)} in columns= cannot name an extra series. Use up to 40 lower-case "
            "letters, digits and underscores, starting with a letter, as in columns=vix:CLOSE.",
        )
    return name
