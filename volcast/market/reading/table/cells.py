"""What a cell looks like: a blank, a number, text, or one of the spellings of a stamp.

Cells are judged by their *shape*: the text with every digit turned into 0. A column of a million
stamps has a handful of shapes, so each is examined once.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_MONTH_NAMES = (
    "jan january januar janv ene gen",
    "feb february februar fev",
    "mar march mrz mars",
    "apr april avr abr",
    "may mai mei mag",
    "jun june juni juin giu",
    "jul july juli juil lug",
    "aug august ago",
    "sep sept september set",
    "oct october okt oktober ott out",
    "nov november",
    "dec december dez dezember dic",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

# Bytes over 127 stand for no-break spaces and for the CJK signs of year, day, hour and so on.
_GAP = r"(?:[-/.] ?|[\x80-\xff]{2,3})"
_SPACE = r"[\s\x80-\xff]*"
_MONTH = rf"(?P<month_name>{'|'.join(MONTHS)})"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +)?"
_COMPACT_DATE = r"(?P<year>0000)(?P<month>00)(?P<day>00)"
# Where the spelling leaves the order open, the parts are called first, second and third.
_DATES = (
    rf"(?P<year>0000){_GAP}(?P<month>00?){_GAP}(?P<day>00?)\.?",
    _COMPACT_DATE,
    rf"(?P<first>00?){_GAP}(?P<second>00?){_GAP}(?P<third>0000|00)",
    r"(?P<first>00)(?P<second>00)(?P<third>00)",
    rf"{_DAY}[-/. ]*{_MONTH}[-/., ]*(?P<year>0000|00)",
    rf"{_MONTH}[-/. ]*{_DAY}[-/., ]+(?P<year>0000|00)",
    rf"(?P<year>0000)[-/. ]*{_MONTH}[-/. ]*{_DAY}",
)
_HALF = rf"(?:{_SPACE}(?P<half>[ap])\.?m\.?(?![a-z]))?"
_SIGN = r"[\x80-\xff]{3}"
_CLOCK = (
    rf"(?P<hour>00?)(?:[:.]|{_SIGN})(?P<minute>00)"
    rf"(?:(?:[:.]|{_SIGN})(?P<sec>00)(?:[.,: ](?P<fraction>0+))?)?(?:{_SIGN})?{_HALF}"
)
_HOUR = rf"(?P<hour>00?)(?:-?{_SPACE}(?P<half>[ap])\.?m\.?(?![a-z]))"
_COMPACT_CLOCK = r"(?P<hour>00)(?P<minute>00)(?:(?P<sec>00)(?:[. ]?(?P<fraction>0{3,9}))?)?"
_ZONE = (
    r"(?: *(?P<zone>[a-z]{1,5}|[a-z]+(?:/[a-z_-]+){1,2}))?"
    r"(?: *(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
    r"(?: [a-z]{3,4}| ?\([a-z ]+\)|\[[a-z_/]+\])?"
)
_JOIN = r"(?:[TD_:@-]|[\s,\x80-\xff]+(?:at |- )?)"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        *(rf"{_WEEKDAY}{date}{_SPACE}" for date in _DATES),
        *(rf"{_WEEKDAY}{date}{_JOIN}{_CLOCK}{_ZONE}" for date in _DATES),
        *(rf"{date}{_JOIN}{_COMPACT_CLOCK}{_ZONE}" for date in _DATES),
        rf"{_COMPACT_DATE}{_COMPACT_CLOCK}{_ZONE}",
        *(rf"{date}{_JOIN}{_HOUR}{_ZONE}" for date in _DATES),
        *(
            rf"{date}[T ](?P<hour>00?)(?:h|(?P<zone>Z))?"
            for date in _DATES
            if "(?P<first>00)" not in date
        ),
        rf"{_COMPACT_DATE}(?P<hour>00)",
        _HOUR,
        rf"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK}{_ZONE} (?P<year>0000)",
        rf"(?:0 days |0D)?(?=00?:){_CLOCK}{_ZONE}",
    )
]
_WORDS = ("month_name", "half", "sign", "zone")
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


@dataclass(frozen=True)
class Spelling:
    """Where the digits of each part stand in the cell, and the words between them."""

    digits: Mapping[str, range]
    words: Mapping[str, str]

    @property
    def has_date(self) -> bool:
        return "day" in self.digits or self.order_open

    @property
    def has_clock(self) -> bool:
        return "hour" in self.digits

    @property
    def order_open(self) -> bool:
        return "first" in self.digits


@lru_cache(maxsize=4096)
def spelling_of(shape: bytes) -> Spelling | None:
    if len(shape) > 100 or b"0" not in shape:
        return None
    text = shape.decode("latin-1")  # one character a byte, so that spans are byte offsets
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(text):
            found = {name: part for name, part in match.groupdict().items() if part}
            return Spelling(
                {name: range(*match.span(name)) for name in found if name not in _WORDS},
                {name: part for name, part in found.items() if name in _WORDS},
            )
    return None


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
