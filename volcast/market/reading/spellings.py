"""The ways to write a date and a time, as patterns over a cell's shape (every digit a 0)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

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
        rf"{_WEEKDAY}{_MONTH} +{_DAY} {_CLOCK}{_ZONE} (?P<year>0000)",
        rf"(?:0 days |0D)?(?=00?:){_CLOCK}{_ZONE}",
    )
]
_WORDS = ("month_name", "half", "sign", "zone")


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
    if len(shape) > 100 or b"00" not in shape:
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
