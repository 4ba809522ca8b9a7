"""Several instruments in one file are told apart, however they are laid out."""

import json
import resource

import numpy as np
import pandas as pd
import pytest

from tests.market.reading.kit import (
    assert_rows,
    bars,
    drained,
    opened,
    read,
    refusal,
    text,
    trades,
    workbook,
    zipped,
)
from volcast.errors import InputError
from volcast.market.reading import ReadLimits, split_by_symbol
from volcast.market.reading.sources import symbols

EACH = {"AAA": bars(), "BBB": bars(level=55, seed=7)}
LONG = pd.concat([frame.assign(symbol=name) for name, frame in EACH.items()])
MIXED = LONG.sort_values("time", kind="stable")
WIDE = pd.concat({name: frame.set_index("time") for name, frame in EACH.items()}, axis=1)
BY_FIELD = WIDE.swaplevel(axis=1).sort_index(axis=1).rename_axis(columns=["Price", "Ticker"])
RECORDS = {name: f.astype({"time": str}).to_dict("records") for name, f in EACH.items()}

LAYOUTS = {
    "one after the other": text(LONG),
    "interleaved": text(MIXED),
    "lower case": text(MIXED.assign(symbol=MIXED.symbol.str.lower())),
    "no header": text(MIXED, header=False),
    "unknown heading": text(MIXED.rename(columns={"symbol": "papier"})),
    "parquet categories": MIXED.astype({"symbol": "category"}).to_parquet(index=False),
    "tickers below the fields": BY_FIELD.to_csv(),
    "tickers above the fields": WIDE.to_csv(),
    "merged cells": workbook({"Sheet1": WIDE}, index=True),
    "parquet column pairs": BY_FIELD.to_parquet(),
    "joined headings": WIDE.set_axis([".".join(pair) for pair in WIDE], axis=1).to_csv(),
    "members": zipped({f"2024/{name.lower()}_1min.csv": text(f) for name, f in EACH.items()}),
    "members with a column": zipped({"1.csv": text(LONG[:40]), "2.csv": text(LONG[40:])}),
    "sheets": workbook(EACH),
    "json keys": json.dumps({"bars": RECORDS, "next_page_token": None}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_one_symbol_is_taken(name):
    for options, symbol in (({"ticker": "aaa"}, "AAA"), ({"symbol": "bbb"}, "BBB")):
        reading = read(LAYOUTS[name], **options)
        assert_rows(reading, EACH[symbol])
        assert reading.dropped == {"other_symbol": 40}
    detail = refusal(LAYOUTS[name], ticker="CCC").detail
    assert all(words in detail for words in ("'AAA', 'BBB'", "symbol=", "POST /v1/uploads"))


@pytest.mark.parametrize("name", LAYOUTS)
def test_all_symbols_are_split(name, tmp_path):
    source = opened(tmp_path, LAYOUTS[name])
    sources = split_by_symbol(source, tmp_path)
    assert list(sources) == list(EACH)
    for symbol, frame in EACH.items():
        assert_rows(drained(sources[symbol]), frame)
    with pytest.raises(InputError, match="several symbols"):
        list(source.batches())


@pytest.mark.parametrize(
    ("symbol", "warnings"), [("AAA.O", []), (".aaa", []), ("4711", []), ("BBB", ["symbol_differs"])]
)
def test_a_lone_symbol_passes(symbol, warnings):
    reading = read(text(EACH["AAA"].assign(symbol=symbol)))
    assert_rows(reading, EACH["AAA"])
    assert reading.warnings == warnings


def test_a_second_symbol_on_the_last_line_is_noticed():
    frame = trades(70_000).assign(symbol=["AAA"] * 69_999 + ["BBB"])
    content = text(frame)
    assert read(content).dropped == {"other_symbol": 1}
    assert len(read(content, ticker="BBB").rows) == 1
    assert refusal(content, ticker="CCC").code == "several_symbols"


def test_share_classes_are_different_symbols():
    frame = LONG.assign(sym_root="BRK", sym_suffix=LONG.symbol.str[0]).drop(columns="symbol")
    assert_rows(read(text(frame), ticker="BRK.B"), EACH["BBB"])


def test_rows_without_a_symbol_belong_only_to_a_lone_one():
    assert read(text(EACH["AAA"].assign(symbol=["AAA"] + [""] * 39))).dropped == {}
    content = text(LONG.assign(symbol=["", *LONG.symbol[1:]]))
    assert read(content).dropped == {"no_symbol": 1, "other_symbol": 40}


def test_numbered_pieces_that_disagree_are_not_blended():
    content = zipped({"1.csv": text(EACH["AAA"]), "2.csv": text(EACH["BBB"][10:])})
    assert refusal(content).code == "several_symbols"
    overlapping = zipped({"1.csv": text(EACH["AAA"]), "2.csv": text(EACH["AAA"][10:])})
    assert len(read(overlapping).rows) == 70


def test_a_member_named_like_a_month_is_still_an_instrument():
    content = zipped({"AAA.csv": text(EACH["AAA"]), "MAR.csv": text(EACH["BBB"])})
    assert_rows(read(content, ticker="MAR"), EACH["BBB"])


def test_a_second_multi_row_header_is_refused():
    first, second = (BY_FIELD.xs(name, axis=1, level=1, drop_level=False) for name in EACH)
    assert refusal(first.to_csv() + second.to_csv()).code == "bad_row"


def test_tables_side_by_side_do_not_share_stamps():
    left, right = EACH["AAA"][["time", "close"]], bars(start="2024-03-14")[["time", "close"]]
    content = "AAA,,BBB,\n" + text(pd.concat([left, right], axis=1))
    assert_rows(read(content), left, ["close"])
    assert_rows(read(content, "BBB"), right, ["close"])
    assert_rows(read(content, "BBB", columns="close:4"), right, ["close"])
    assert refusal(content, ticker="AAA", columns="time:3,close:4").code == "several_symbols"


def test_a_wide_daily_file_splits_by_column(tmp_path):
    content = "date,C,LOW,MS\n2024-03-13,1e-4,2e-4,3e-4\n2024-03-14,4e-4,,6e-4\n"
    sources = split_by_symbol(opened(tmp_path, content), tmp_path)
    assert list(sources) == ["C", "LOW", "MS"]
    np.testing.assert_array_equal(drained(sources["LOW"]).rows.rv, [2e-4, np.nan])


def test_a_split_needs_symbols(tmp_path):
    with pytest.raises(InputError, match="columns=symbol:"):
        split_by_symbol(opened(tmp_path, text(EACH["AAA"])), tmp_path)
    with pytest.raises(InputError, match="limit of 1 symbols"):
        split_by_symbol(opened(tmp_path, text(LONG), ReadLimits(symbols=1)), tmp_path)


def test_thousands_of_symbols_spill_through_few_handles(tmp_path, monkeypatch):
    monkeypatch.setattr(symbols, "_HELD_BYTES", 1)
    frame = trades(80_000).assign(symbol=[f"S{n % 2000}" for n in range(80_000)])
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, before[1]))
    try:
        sources = split_by_symbol(opened(tmp_path, text(frame)), tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
    assert len(sources) == 2000
    assert_rows(drained(sources["S1999"]), frame[1999::2000], ["price", "size"])
