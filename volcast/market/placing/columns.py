"""From a source's batch to plain arrays that mean the same in every upload."""

import re
from collections.abc import Callable
from typing import Any
from zlib import crc32

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from volcast.market.piece import OFF_EXCHANGE, Columns, Condition, OutOfRange
from volcast.market.source import Kind

EVIDENCE = ("volume", "range")
"""Columns of bars that only help to tell the stamp side and the zone, and are in no piece."""

_NUMBERS = {"trades": ("price", "size"), "quotes": ("bid", "ask"), "bars": ("open", "close")}
_OFF_EXCHANGE_NAMES = {"FINRA", "TRF", "ADF", "FINR", "FINN", "FINY", "FINC", "XADF", "XOFF"}
_FAR = 1.05
_ROUNDING = 1e-4


def batch_columns(batch: pa.RecordBatch, kind: Kind) -> Columns:
    present = set(batch.schema.names)

    def values(name: str) -> NDArray[Any]:
        return batch.column(name).to_numpy(zero_copy_only=False)

    columns = {
        name: values(name) for name in ("time", *_NUMBERS[kind], "contract") if name in present
    }
    if kind == "trades":
        if "venue" in present:
            columns["venue"] = _pack(batch.column("venue"), venue_code, np.int32)
        if "condition" in present:
            columns["condition"] = _pack(batch.column("condition"), classify_condition, np.int8)
        if "corrected" in present:
            columns["corrected"] = values("corrected").astype(np.int8)
    if kind == "bars":
        if "size" in present:
            columns["volume"] = values("size")
            columns["size"] = columns["volume"].clip(-1e30, 1e30).astype(np.float32)
        if {"high", "low"} <= present:
            columns |= _range_columns(columns, values("low"), values("high"))
    return columns


def venue_code(text: str) -> int:
    """0 for a blank, a single letter's character code, or else a checksum above those."""
    name = text.strip().upper()
    if name in _OFF_EXCHANGE_NAMES:
        return OFF_EXCHANGE
    if len(name) <= 1:
        return ord(name) if name else 0
    return crc32(name.encode(errors="replace")) >> 2 | 1 << 30


def classify_condition(text: str) -> Condition:
    codes = "".join(text.replace(",", " ").upper().split())
    if not codes:
        return Condition.BLANK
    # A TAQ condition is up to four different characters, and none is a zero.
    if not re.fullmatch(r"[A-Z1-9@*]{1,4}", codes) or len(set(codes)) < len(codes):
        return Condition.FOREIGN
    if set(codes) <= set("@*EFI"):
        return Condition.REGULAR
    return Condition.DIGITS if codes.isdigit() else Condition.IRREGULAR


def _pack(column: pa.DictionaryArray, code: Callable[[str], int], dtype: DTypeLike) -> NDArray[Any]:
    texts = [*column.dictionary.to_pylist(), None]
    codes = np.array([code(text or "") for text in texts], dtype)
    indices = column.indices
    if indices.null_count:
        indices = indices.cast(pa.int64()).fill_null(len(texts) - 1)
    return codes.take(indices.to_numpy())


def _range_columns(prices: Columns, low: NDArray[Any], high: NDArray[Any]) -> Columns:
    flags = np.zeros(len(low), np.int8)
    for name, flag in (("open", OutOfRange.OPEN), ("close", OutOfRange.CLOSE)):
        if name in prices:
            outside = (prices[name] / (1 + _ROUNDING) > high) | (
                prices[name] < low * (1 - _ROUNDING)
            )
            flags[outside] |= flag.value
    with np.errstate(invalid="ignore", over="ignore"):
        if "open" in prices:
            close, opening = prices["close"], prices["open"]
            fell = (close < opening / _FAR) & (low < close * (1 - _ROUNDING)) & (low > close / 2)
            rose = (close > opening * _FAR) & (high > close * (1 + _ROUNDING)) & (high < close * 2)
            flags[(fell | rose) & (flags == 0)] = OutOfRange.CLOSE_PASSED.value
        return {"out_of_range": flags, "range": high - low}
