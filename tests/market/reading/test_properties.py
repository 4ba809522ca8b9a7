"""Round trips through random layouts, and random bytes."""

import gzip
from contextlib import suppress
from datetime import datetime

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.market.reading import test_containers, test_symbols, test_text
from tests.market.reading.kit import assert_rows, bars, read, text, zipped
from volcast.errors import InputError

SPELLINGS = ["%Y-%m-%d %H:%M:%S", "%Y%m%d %H%M%S", "%d %b %Y %I:%M:%S %p", "%d/%m/%Y %H:%M:%S"]
SEEDS = [
    content.encode() if isinstance(content, str) else content
    for module in (test_text.SAME, test_containers.SAME, test_symbols.LAYOUTS)
    for content in module.values()
]


@settings(max_examples=100)
@given(
    start=st.datetimes(datetime(1975, 1, 1), datetime(2040, 1, 1)),
    count=st.integers(1, 50),
    level=st.sampled_from([2.5, 99.9, 45_000.0]),
    order=st.permutations(["time", "open", "high", "low", "close", "volume"]),
    case=st.sampled_from([str.lower, str.upper, str.title, "<{}>".format]),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    spelling=st.sampled_from(SPELLINGS),
    title=st.sampled_from(["", "Simulated bars\n\n"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    pack=st.sampled_from([bytes, gzip.compress, lambda content: zipped({"x.csv": content})]),
)
def test_round_trip(
    start, count, level, order, case, separator, decimal, spelling, title, ending, encoding, pack
):
    frame = bars(count, start.replace(microsecond=0), level=level)
    saved = frame[order].rename(columns=case)
    content = title + text(saved, sep=separator, decimal=decimal, date_format=spelling)
    reading = read(pack(content.replace("\n", ending).encode(encoding)), day_first=True)
    assert_rows(reading, frame)


def read_or_refuse(content):
    """Any exception but InputError fails the test, and rows that do come have a time."""
    with suppress(InputError):
        assert not read(content).rows.filter(["time"]).isna().any(axis=None)


@settings(max_examples=150)
@given(
    st.sampled_from([b"", b"PK\3\4", b"PAR1", b"\x1f\x8b", b"\xff\xfe", b'{"a":', b"time,price\n"]),
    st.binary(max_size=300) | st.text('0129,.;:-/ "\n[]{}eT', max_size=200).map(str.encode),
)
def test_arbitrary_bytes_are_read_or_refused(start, rest):
    read_or_refuse(start + rest)


@settings(max_examples=250)
@given(
    st.integers(0, len(SEEDS) - 1),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=4)), max_size=4),
)
def test_damaged_files_are_read_or_refused(seed, edits):
    content = bytearray(SEEDS[seed])
    for share, length, replacement in edits:
        position = int(share * len(content))
        content[position : position + length] = replacement
    read_or_refuse(bytes(content))
