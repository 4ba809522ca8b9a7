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
from volcast.market.reading.table.names import key

_NAMES = (
    *("contract", "contractmonth", "contractcode", "contractid", "contractname", "deliverymonth"),
    *("expiry", "expiration", "expirydate", "expirationdate", "frontcontract", "合约", "合约代码"),
)
_NUMBERED = ("instrumentid",)
_OTHER_SYMBOLS = ("localsymbol", "rawsymbol", "tradingsymbol", "mappedsymbol", "underlyingsymbol")
# ESH4, CLZ24 and 6EM2024; rb2001.
_CODE = re.compile(r"[A-Z0-9]{1,4}[FGHJKMNQUVXZ](\d\d?|\d{4})|[A-Z]{1,2}\d\d[01]\d")


def contract_role(columns: Sequence[Column], symbol: Column | None) -> Roles:
    """It may be the symbol column itself."""
    known = [column for column in (*columns, *filter(None, [symbol])) if any(column.cells)]
    coded = [c for c in known if (c is symbol or key(c.name) in _OTHER_SYMBOLS) and _holds_codes(c)]
    named, numbered = ([c for c in known if key(c.name) in names] for names in (_NAMES, _NUMBERED))
    return next(({"contract": column} for column in (*named, *coded, *numbered)), {})


def read_contracts(array: pa.Array, title: str) -> NDArray[np.float64]:
    """A checksum of each name, or NaN. A vendor's mere number for an instrument is negative."""
    labels = read_symbols(array, None)
    words = labels.dictionary.to_pylist()
    sign = -1 if key(title) in _NUMBERED and all(w.isdigit() or not w for w in words) else 1
    sums = [np.nan if w in BLANKS else sign * (1 + (crc32(w.encode()) >> 2)) for w in words]
    return np.array(sums, np.float64)[labels.indices.to_numpy()]


def _holds_codes(column: Column) -> bool:
    return all(_CODE.fullmatch(cell.upper()) for cell in set(column.cells) - BLANKS)
