"""Compression, zip, Parquet, xlsx and JSON, and the limits on each."""

import bz2
import gzip
import io
import json
import lzma
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from tests.market.reading.kit import (
    BAR_FIELDS,
    assert_rows,
    bars,
    lines,
    nanoseconds,
    read,
    refusal,
    text,
    workbook,
    zipped,
)
from volcast.market.reading import ReadLimits

BARS = bars()
CLEAN = text(BARS).encode()
INDEXED = BARS.set_index("time")
EPOCH = BARS.assign(time=nanoseconds(BARS) // 10**9)
LETTERS = EPOCH.rename(columns=lambda name: name[0])
RECORDS = EPOCH.to_dict("records")
ARRAYS = [[row["time"], *(str(row[field]) for field in BAR_FIELDS)] for row in RECORDS]
APART = BARS.assign(date=BARS.time.dt.date, time=BARS.time.dt.time)
DECIMALS = BARS.assign(close=[Decimal(f"{close:.2f}") for close in BARS.close])

SAME = {
    "gzip": gzip.compress(CLEAN),
    "gzip in pieces": gzip.compress(CLEAN[:500]) + gzip.compress(CLEAN[500:]),
    "bzip2": bz2.compress(CLEAN),
    "xz": lzma.compress(CLEAN),
    "zstd": pa.compress(CLEAN, "zstd", asbytes=True),
    "zip": zipped({"x/AAA.csv": CLEAN, "__MACOSX/x/._AAA.csv": b"\0\5"}),
    "zip of pieces": zipped({"AAA_2024-01.csv": text(BARS[:9]), "AAA_feb.txt": text(BARS[9:])}),
    "zip of containers": zipped(
        {"a.csv.gz": gzip.compress(text(BARS[:9]).encode()), "b.parquet": BARS[9:].to_parquet()}
    ),
    "parquet": BARS.to_parquet(),
    "gzipped parquet": gzip.compress(BARS.to_parquet()),
    "parquet index": INDEXED.rename_axis(None).to_parquet(),
    "parquet zone": INDEXED.tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet(),
    "parquet decimals": DECIMALS.to_parquet(),
    "parquet text": BARS.astype(str).to_parquet(),
    "parquet epoch": EPOCH.assign(tags=[[1]] * len(BARS)).to_parquet(),
    "parquet date and time": APART.to_parquet(),
    "parquet duration": APART.assign(time=BARS.time - BARS.time.dt.normalize()).to_parquet(),
    "xlsx": workbook({"Bars": BARS}),
    "xlsx indented": workbook({"Bars": APART}, startrow=3, startcol=2),
    "xlsx pieces": workbook({"Sheet1": BARS[:9], "Sheet2": BARS[9:]}),
    **{
        f"pandas {orient}": INDEXED.to_json(orient=orient, date_format="iso")
        for orient in ("columns", "index", "split", "table")
    },
    "pandas by row number": BARS.to_json(date_format="iso"),
    "pandas values": BARS.to_json(orient="values", date_format="iso"),
    "records": json.dumps(RECORDS, indent=2).encode("utf-16"),
    "records with NaN": json.dumps([row | {"vwap": float("nan")} for row in RECORDS]),
    "lines": EPOCH.to_json(orient="records", lines=True),
    "nested lines": "\n".join(json.dumps({"hd": {"ts_event": r["time"]}} | r) for r in RECORDS),
    "lines that change": "\n".join(
        json.dumps(r | {f"n{n // 9}": n}) for n, r in enumerate(RECORDS)
    ),
    "lines of arrays": "\n".join(map(json.dumps, ARRAYS)),
    "arrays": json.dumps(ARRAYS),
    "arrays under a header": json.dumps([["time", *BAR_FIELDS], *ARRAYS]),
    "Polygon": json.dumps({"ticker": "AAA", "count": 40, "results": LETTERS.to_dict("records")}),
    "Kraken": json.dumps({"error": [], "result": {"XXBTZUSD": ARRAYS, "last": 1710333000}}),
    "Finnhub": json.dumps(LETTERS.to_dict("list") | {"s": "ok"}),
    "Oanda": json.dumps(
        {"candles": [{"time": row.pop("t"), "mid": row} for row in LETTERS.to_dict("records")]}
    ),
    "Yahoo": json.dumps(
        {
            "chart": {
                "result": [
                    {
                        "meta": {"symbol": "AAA", "validRanges": ["1d", "5d"], "price": 1.5},
                        "timestamp": EPOCH.time.tolist(),
                        "indicators": {"quote": [BARS[BAR_FIELDS].to_dict("list")]},
                    }
                ]
            }
        }
    ),
    "Alpha Vantage": json.dumps(
        {
            "Meta Data": {"2. Symbol": "AAA", "3. Last Refreshed": "2024-03-13 13:19:00"},
            "Time Series (1min)": {
                str(time): {f"{n}. {field}": str(row[field]) for n, field in enumerate(BAR_FIELDS)}
                for time, row in INDEXED.iterrows()
            },
        }
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_another_container_gives_the_same_rows(name):
    reading = read(SAME[name])
    assert_rows(reading, BARS)
    assert (reading.kind, reading.dropped, reading.warnings) == ("bars", {}, [])
    json.dumps(reading.assumptions)


def test_members_without_data_are_skipped_with_a_warning():
    notes = pd.DataFrame({"About": ["Simulated bars"]})
    for content in (
        zipped({"README.txt": "Simulated bars, 2024.", "bars.csv": CLEAN}),
        workbook({"Notes": notes, "Bars": BARS}),
    ):
        reading = read(content)
        assert_rows(reading, BARS)
        assert reading.warnings == ["member_skipped"]


def test_a_fault_names_its_member_and_row():
    broken = BARS.astype({"close": object})
    broken.loc[20, "close"] = "halted"
    error = refusal(workbook({"Sheet1": BARS[:9], "Sheet2": broken[9:]}, startrow=2))
    assert error.extra == {"member": "Sheet2", "line": 15}
    assert refusal(broken.to_json(orient="records", date_format="iso")).extra == {"line": 21}
    assert refusal(broken.astype(str).to_parquet()).detail.startswith("Row 21")


def test_members_with_times_of_day_take_the_date_in_their_names():
    frame = pd.concat([bars(start="2024-03-13 10:00"), bars(start="2024-03-14 10:00")])
    row = "{time:%H:%M},{open},{high},{low},{close}"
    days = {"20240313_aaa.csv": lines(frame[:40], row), "20240314_aaa.csv": lines(frame[40:], row)}
    assert_rows(read(zipped(days)), frame)


def test_members_of_different_kinds_are_refused():
    quotes = lines(BARS, "{time},{low},{high}", "time,bid,ask")
    assert refusal(zipped({"1.csv": CLEAN, "2.csv": quotes})).code == "mixed_members"


@pytest.mark.parametrize("name", ["gzip", "xz", "zstd", "zip", "parquet", "xlsx", "Polygon"])
@pytest.mark.parametrize("share", [0.1, 0.5, 0.999])
def test_a_truncated_container_is_refused(name, share):
    content = SAME[name]
    error = refusal(content[: int(len(content) * share)])
    assert error.code in ("damaged_file", "truncated_file")


def test_a_saved_error_message_is_shown():
    assert "rate limit" in refusal('{"Note": "Your rate limit is reached."}').detail


def test_json_columns_that_do_not_line_up_are_refused():
    columns = EPOCH.to_dict("list")
    assert refusal(json.dumps(columns | {"close": columns["close"][1:]})).code == "ragged_row"


def far_apart_cells():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(packed := io.BytesIO())
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "limits", "code"),
    [
        (CLEAN + b"9" * 300, {"line_bytes": 200}, "line_too_long"),
        ('{"a": "' + "x" * 300_000, {"line_bytes": 100_000}, "line_too_long"),
        (CLEAN, {"columns": 5}, "too_many_columns"),
        (SAME["parquet"], {"columns": 5}, "too_many_columns"),
        (SAME["lines"], {"columns": 5}, "too_many_columns"),
        ("[" * 100_000, {"json_depth": 32}, "too_many_levels"),
        (SAME["gzip"], {"unpacked_bytes": 999}, "unpacked_too_large"),
        (SAME["zip"], {"unpacked_bytes": 999}, "unpacked_too_large"),
        (SAME["zip of pieces"], {"members": 1}, "too_many_members"),
        (SAME["xlsx"], {"workbook_bytes": 999}, "workbook_too_large"),
        (far_apart_cells(), {"sheet_cells": ReadLimits().sheet_cells}, "sheet_too_large"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_limits_are_named(content, limits, code):
    error = refusal(content, limits=ReadLimits(**limits))
    assert error.code == code
    assert f"{next(iter(limits.values())):,}" in error.detail
