"""The column that says which futures contract a row is of."""

import re
from collections.abc import Sequence
from zlib import crc32

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from volcast.market.reading.layout.labels import read_symbols
from volcast.market.reading.layout.roles import Roles
from volcast.market.reading.table import Column
from volcast.market.reading.table.cells import BLANKS
from volcast.market.reading.table.names import FIELD_OF, key

_NAMES = (
    *("contract", "contractmonth", "contractcode", "contractid", "contractname", "deliverymonth"),
    *("expiry", "expiration", "expirydate", "expirationdate", "frontcontract", "合约", "合约代码"),
    *("maturity", "pricecontract", "activecontract", "maincontract", "dominant", "dominantid"),
)
_NUMBERED = ("instrumentid",)
_MONTH = "(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)"
_FORMS = (
    r"(?!(FY)?\d*Q[1-4]$)[A-Z0-9]{1,4} ?[FGHJKMNQUVXZ](\d\d?|\d{4})",  # ESH4, 6EM2024; not 24Q1
    r"[A-Z]{1,2}\d\d?(0[1-9]|1[0-2])",  # rb2001, TA305
    rf"[A-Z0-9]{{1,6}} (\d\d-|{_MONTH} ?)\d\d",  # ES 03-24, FGBL MAR 24
    rf"[A-Z&]+\d\d{_MONTH}FUT",  # NIFTY24MARFUT
)
# Vendors put a mark or an exchange before the code, or an exchange or a sector after it.
_CODE = re.compile(rf"([/@]|[A-Z_]+[:.])?({'|'.join(_FORMS)})(\.[A-Z]+| INDEX| COMDTY| CURNCY)?")


def contract_role(columns: Sequence[Column], symbol: Column | None) -> Roles:
    """It may be the symbol column itself."""
    known = [column for column in (*columns, *filter(None, [symbol])) if any(column.cells)]
    coded = [c for c in known if (c is symbol or _may_name_one(c)) and _holds_codes(c)]
    named, numbered = ([c for c in known if key(c.name) in names] for names in (_NAMES, _NUMBERED))
    return next(({"contract": column} for column in (*named, *coded, *numbered)), {})


def read_contracts(array: pa.Array, title: str) -> NDArray[np.float64]:
    """A checksum of each name, or NaN. A vendor's mere number for an instrument is negative."""
    labels = read_symbols(array, None)
    words = labels.dictionary.to_pylist()
    sign = -1 if key(title) in _NUMBERED and all(w.isdigit() or not w for w in words) else 1
    sums = [np.nan if w in BLANKS else sign * (1 + (crc32(w.encode()) >> 2)) for w in words]
    return np.array(sums, np.float64)[labels.indices.to_numpy()]


def _may_name_one(column: Column) -> bool:
    return bool(column.name) and FIELD_OF.get(key(column.name), "symbol") == "symbol"


def _holds_codes(column: Column) -> bool:
    words = set(column.cells) - BLANKS
    return bool(words) and all(_CODE.fullmatch(word.upper()) for word in words)
