"""Delimited text, however it is framed and whatever is wrong with it."""

import numpy as np
import pytest

from tests.market.reading.kit import assert_rows, bars, lines, read, refusal, text, trades
from volcast.market.reading.formats.streams import BLOCK_BYTES

BARS = bars()
CLEAN = text(BARS)
HEADER, *ROWS = CLEAN.splitlines()


def joined(*rows):
    return "\n".join(rows) + "\n"


def spelled(number):
    return lines(BARS.assign(**{f: BARS[f].map(number) for f in BARS.columns[1:5]}), *SEMICOLONS)


SEMICOLONS = ("{time};{open};{high};{low};{close}", "time;open;high;low;close")
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.replace("open", "Eröffnung").replace("close", "Clôture").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "DOS end mark": CLEAN + "\x1a",
    "tabs": text(BARS, sep="\t"),
    "bars": text(BARS, sep="|"),
    "aligned": BARS.to_string(index=False),
    "quoted": text(BARS, quoting=1),
    "spaces and quotes": text(BARS, quoting=1).replace(",", ", "),
    "decimal comma": text(BARS, sep=";", decimal=","),
    "decimal comma in quotes": text(BARS, decimal=","),
    "thousands commas": spelled("{:,.2f}".format),
    "thousands points": spelled(lambda x: f"{x:_.2f}".replace(".", ",").replace("_", ".")),
    "thousands spaces": spelled(lambda x: f"{x:_.2f}".replace(".", ",").replace("_", "\xa0")),
    "apostrophes": spelled(lambda x: f"{x:_.2f}".replace("_", "'")),
    "dollars": spelled("${:,.2f}".format),
    "exponents": spelled("{:.8E}".format),
    "title": joined("AAA, one-minute bars", "", HEADER, *ROWS),
    "export details": joined("sep=,", "From,2024-03-13,Rows,40", "Bar,1", HEADER, *ROWS),
    "units row": joined(HEADER, ",USD,USD,USD,USD,shares", *ROWS),
    "group row": joined(",Prices,,,,Activity", HEADER, *ROWS),
    "blank rows": joined("", HEADER, *ROWS[:3], "", " ", ",,,,,", *ROWS[3:], ",,,,,"),
    "comments": joined("# " + HEADER, *ROWS[:3], "# resumed", *ROWS[3:]),
    "trailing separator": joined(HEADER, *(row + "," for row in ROWS)),
    "trailing separator in the header": joined(HEADER + ",,", *ROWS),
    "row numbers": text(BARS, index=True),
    "row names as R writes them": text(BARS, index=True, index_label=False),
    "unnamed index": CLEAN.removeprefix("time"),
    "no header": joined(*ROWS),
    "numbered columns": joined("0,1,2,3,4,5", *ROWS),
    "foreign header": joined("Czas,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen", *ROWS),
    "reversed columns": text(BARS[BARS.columns[::-1]]),
    "notes with line breaks": text(BARS.assign(note='one, "two"\nthree')),
}


@pytest.mark.parametrize("name", SAME)
def test_another_frame_gives_the_same_rows(name):
    reading = read(SAME[name])
    assert_rows(reading, BARS)
    assert (reading.kind, reading.wall_clock, reading.dropped) == ("bars", True, {})


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (joined(HEADER, *ROWS[:9], HEADER, *ROWS[9:]), "repeated_header"),
        (CLEAN + "Total,1,2,3,4,5\n", "footer_skipped"),
        (CLEAN + "\n(40 rows)\nDownloaded on 2024-03-14", "footer_skipped"),
    ],
)
def test_skipped_lines_are_reported(content, warning):
    reading = read(content)
    assert_rows(reading, BARS)
    assert reading.warnings == [warning]


def with_cell(row, column, value):
    cells = [line.split(",") for line in ROWS]
    cells[row][column] = value
    return joined(HEADER, *map(",".join, cells))


@pytest.mark.parametrize("blank", ["", "NA", "n/a", "NaN", "null", "#N/A", "-", " NA "])
def test_blanks_are_nan(blank):
    close = read(with_cell(0, 4, blank)).rows.close
    assert np.isnan(close[0])
    np.testing.assert_array_equal(close[1:], BARS.close[1:])


def test_a_row_without_a_time_is_counted():
    reading = read(with_cell(5, 0, ""))
    assert_rows(reading, BARS.drop(5))
    assert reading.dropped == {"no_time": 1}


FAULTS = {
    "word": (with_cell(7, 4, "abc"), "bad_number", 9, "columns=close:"),
    "word in the first row": (with_cell(0, 1, "about 5"), "bad_number", 2, "'about 5'"),
    "infinity": (with_cell(7, 4, "inf"), "bad_number", 9, "not a number"),
    "other decimal mark": (with_cell(7, 4, '"12,5"'), "bad_number", 9, "Mend it"),
    "thirty-seconds": (with_cell(7, 4, "110'165"), "bad_number", 9, "not a number"),
    "impossible date": (with_cell(3, 0, "2024-02-30 12:00:00"), "bad_time", 5, "2024-02-30"),
    "first stamp": (with_cell(0, 0, "soon"), "bad_row", 2, "soon"),
    "one zoned stamp": (with_cell(3, 0, "2024-03-13 12:43:00Z"), "mixed_timezones", 5, "zone"),
    "unquoted thousands": (with_cell(7, 1, "1,234.5"), "ragged_row", 9, "7 cells"),
    "short row": (joined(HEADER, *ROWS[:5], ROWS[5][:30], *ROWS[6:]), "ragged_row", 7, "cut"),
    "open quote": (with_cell(7, 5, '"5'), "unclosed_quote", 9, "quote"),
    "other header": (CLEAN + text(BARS[BARS.columns[::-1]]), "bad_row", 42, "another table"),
    "zero bytes": (CLEAN + "\0" * 9, "binary_file", 42, "binary"),
    "after blank lines": (with_cell(7, 4, "x").replace("\n", "\n\n"), "bad_number", 17, "'x'"),
    "decimal commas unquoted": ("time,price\n2024-03-13 09:30,10,5\n", "ragged_row", 2, "quotes"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_names_its_line(name):
    content, code, line, words = FAULTS[name]
    error = refusal(content)
    assert (error.code, error.extra["line"]) == (code, line)
    assert f"Line {line}" in error.detail
    assert words in error.detail


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (b"", "empty_file", "empty"),
        (" \r\n\r\n", "empty_file", "empty"),
        (HEADER, "no_rows", "no data rows"),
        (np.random.default_rng(0).bytes(999), "binary_file", "binary"),
        ("<!DOCTYPE html><p>Sign in</p>", "unsupported_format", "web page"),
        (text(BARS[["time", "volume"]]), "no_price_column", "columns=price:"),
        (lines(BARS, "{time:%M:%S}.1,{close}", "time,price"), "no_time_column", "spreadsheet"),
        (text(BARS[["time"]]), "no_price_column", "price"),
        (text(BARS.drop(columns="time")), "no_time_column", "columns=time:"),
    ],
)
def test_a_useless_file_is_refused(content, code, words):
    error = refusal(content)
    assert error.code == code
    assert words in error.detail


def test_an_unclear_decimal_mark_is_asked_for():
    content = lines(BARS, "{time};110,{n:03}", "time;price")
    assert "decimal=comma" in refusal(content).detail
    assert read(content, decimal="comma").rows.price[7] == 110.007
    assert read(content, decimal="point").rows.price[7] == 110_007


def test_every_cut_of_the_last_line_is_refused():
    whole = text(BARS.drop(columns="volume"), float_format="%.4f").rstrip()
    for end in range(whole.rindex("\n") + 2, len(whole)):
        error = refusal(whole[:end])
        assert (error.code, error.extra["line"]) == ("truncated_file", 41), whole[end - 30 : end]


def test_a_price_cut_before_its_point_is_refused():
    whole = text(BARS[["time", "close"]]).rstrip()
    assert refusal(whole[: whole.rindex(".") - 1]).code == "truncated_file"
    assert len(read(whole[: whole.rindex(".")]).rows) == len(BARS)  # a whole price is no stump


def test_a_stated_encoding_is_used():
    content = text(BARS).replace("close", "收盘价").encode("gbk")
    assert read(content, encoding="gbk").assumptions["columns"]["close"] == "收盘价"
    assert refusal(CLEAN, encoding="zlib").code == "unknown_encoding"


def test_a_long_file_comes_in_batches_and_keeps_its_line_numbers():
    frame = trades(80_000)
    header, *rows = text(frame).splitlines()
    assert sum(map(len, rows)) > BLOCK_BYTES
    rows[70_000:70_000] = ["", header, ",,"]
    assert_rows(read("\r\n".join([header, *rows, "END"])), frame, ["price", "size"])
    rows[75_000] = rows[75_000].replace(",", ",x", 1)
    assert refusal("\r\n".join([header, *rows])).extra["line"] == 75_002
