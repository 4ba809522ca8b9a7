"""What a cell looks like.

Cells are judged by their *shape*: the text with every digit turned into 0. A column of a million
stamps has a handful of shapes, so each is examined once.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from volcast.market.reading.spellings import spelling_of

_BLANK_WORDS = (
    *("", "-", "--", ".", "NA", "N/A", "N.A.", "NaN", "-NaN", "NaT", "<NA>", "Null", "None"),
    *("Nil", "Missing", "\\N", "#N/A", "#NA", "#N/A N/A", "#NV"),
)
BLANKS = frozenset(
    spelled for word in _BLANK_WORDS for spelled in (word, word.lower(), word.upper())
) | {"n/a", "Nan"}
PADDING = " \t\u00a0\u202f\ufeff\"'"
CURRENCIES = "$€£¥₹"

_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_NUMBER = re.compile(
    rf"[-+\u2212]?[{CURRENCIES}]? ?(0+([.,' \u2019\u00a0\u202f]000?)*([.,]0*)?|[.,]0+)"
    rf"([eE][-+]?0+)?\s?[%KMB{CURRENCIES}]?"
)
_LONGEST_VALUE = 100


def shape(cell: str) -> bytes:
    return cell[: _LONGEST_VALUE + 1].encode(errors="replace").translate(_ZEROS)


@lru_cache(maxsize=4096)
def _sort_of(form: bytes) -> str:
    if len(form) > _LONGEST_VALUE:
        return "text"
    is_number = _NUMBER.fullmatch(form.decode(errors="replace"))
    if spelling_of(form) and not (is_number and re.fullmatch(rb"0+([.,]0*)?", form)):
        return "stamp"
    return "number" if is_number else "text"


def sort_of(cell: str) -> str:
    """``blank``, ``number``, ``stamp`` (a date or time that is no plain number) or ``text``."""
    return "blank" if cell in BLANKS else _sort_of(shape(cell))


def is_value(cell: str) -> bool:
    return sort_of(cell) in ("number", "stamp")


def main_sort(cells: Sequence[str]) -> str:
    """The sort of most of the cells that are not blank."""
    filled = [cell for cell in cells if cell not in BLANKS]
    sorts = [sort_of(cell) for cell in filled[:: len(filled) // 50 + 1]]
    return max(("number", "stamp", "text"), key=sorts.count) if sorts else "blank"


def as_text(array: pa.Array) -> pa.Array:
    """Trimmed strings, with an empty one for a null."""
    return pc.utf8_trim(array.cast(pa.string()).fill_null(""), PADDING)


def is_blank(text: pa.Array) -> NDArray[np.bool_]:
    return pc.is_in(text, pa.array(sorted(BLANKS))).to_numpy(zero_copy_only=False)


def shapes_of(text: pa.Array) -> tuple[list[bytes], NDArray[np.int32]]:
    """The distinct shapes in a string array without nulls, and each row's index among them."""
    _, offsets, data = text.buffers()
    zeroed = pa.py_buffer(data.to_pybytes().translate(_ZEROS) if data else b"")
    forms = pa.Array.from_buffers(pa.binary(), len(text), [None, offsets, zeroed], 0, text.offset)
    encoded = forms.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def all_values(array: pa.Array) -> bool:
    """Whether every cell holds a number, date or time."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary
    if array.null_count or not pa.types.is_string(array.type):
        return not array.null_count
    forms, _ = shapes_of(array)
    return all(is_value(form.decode(errors="replace").strip(PADDING)) for form in forms)
