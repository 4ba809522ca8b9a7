"""Professional vendors' layouts and containers, and their relatives. All prices are simulated."""

import gzip
import io
import json
import tarfile

import databento_dbn as dbn
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather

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

BARS = bars(200)
DAYS = {
    name: bars(30, "2024-03-13", "B", level, seed)
    for seed, (name, level) in enumerate([("AAA", 50.0), ("BBB", 700.0), ("CCC", 9000.0)])
}


def snapshots(step, count, window=None):
    """A last price beside the open, high and low of its day so far, or of a rolling window."""
    frame = bars(count, "2024-03-13 00:00", step)
    last = frame["close"]
    so_far = last.rolling(window, 1) if window else last.groupby(frame.time.dt.date).expanding()
    opens = (
        last.shift(window - 1).bfill()
        if window
        else last.groupby(frame.time.dt.date).transform("first")
    )
    return frame.assign(open=opens, high=so_far.max().to_numpy(), low=so_far.min().to_numpy())


@pytest.mark.parametrize(
    "frame", [snapshots("7s", 300), snapshots("30min", 300), snapshots("1min", 900, 200)]
)
@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("time,open,high,low,close", "{time},{open},{high},{low},{close}"),
        ("time,LastPrice,HighestPrice,LowestPrice", "{time},{close},{high},{low}"),
        (None, "{time},{close},{n},{open},{high},{low}"),
    ],
)
def test_running_figures_are_ticks(frame, header, template):
    reading = read(lines(frame, template, header))
    assert (reading.kind, reading.warnings) == ("trades", ["running_figures"])
    assert_rows(reading, frame.assign(price=frame["close"]), ["price"])


def test_bars_that_bounce_within_a_steady_range_are_bars():
    ticks = np.random.default_rng(1).integers(0, 5, (2, len(BARS))) / 1e4
    pegged = BARS.assign(open=1 + ticks[0], close=1 + ticks[1], high=1.0004, low=1.0)
    assert read(text(pegged)).kind == "bars"


@pytest.mark.parametrize(
    "names",
    [
        (
            "FirstTradePrice,HighTradePrice,LowTradePrice,LastTradePrice",
            "OpenBidPrice,CloseBidPrice",
        ),
        ("trade_open,trade_high,trade_low,trade_close", "bid,ask"),
        ("Open Trade,High Trade,Low Trade,Close Trade", "Close Bid,Close Ask"),
        ("OPEN_PRC,HIGH_1,LOW_1,TRDPRC_1", "BID,ASK"),
    ],
)
def test_trade_bars_beside_quotes_are_bars(names):
    reading = read(
        lines(
            BARS, "{time},{low},{high},{open},{high},{low},{close}", f"time,{names[1]},{names[0]}"
        )
    )
    assert reading.kind == "bars"
    assert_rows(reading, BARS)


def test_a_bar_is_stamped_by_its_start_and_not_by_its_last_trade():
    template = "{time:%Y%m%d},{time:%H:%M}:41.{n:03},{time:%H:%M},{close}"
    assert_rows(read(lines(BARS, template, "Date,LastTime,TimeBarStart,Close")), BARS, ["close"])


@pytest.mark.parametrize(
    "heading", ["{side}s[{n}].price", "{side}_price_{m}", "L{m}-{side}Price", "{side}({m})"]
)
def test_a_book_snapshot_is_a_quote_from_its_first_level(heading):
    book = {"time": BARS["time"]}
    for n in reversed(range(12)):
        book[heading.format(side="ask", n=n, m=n + 1)] = (BARS["high"] + n).round(2)
        book[heading.format(side="bid", n=n, m=n + 1)] = (BARS["low"] - n).round(2)
        book[f"bid_size_{n}"] = BARS["volume"]
    reading = read(text(pd.DataFrame(book)))
    assert_rows(reading, BARS.assign(bid=BARS["low"], ask=BARS["high"]), ["bid", "ask"])


def test_a_book_with_a_row_for_each_level_is_refused():
    levels = BARS[["time"]].assign(is_snapshot=False, side=["bid", "ask"] * 100, price=BARS["low"])
    assert "order book" in refusal(text(levels)).detail


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        *(("Date", f) for f in ("%Y-%m-%d %I-%p", "%m/%d/%Y %-I %p", "%Y-%m-%dT%H", "%Y%m%d%H")),
        ("date,hour", "%Y-%m-%d,%-H"),
        ("date,time", "%Y-%m-%d,%-I%p"),
        ("year,month,day,hour", "%Y,%m,%d,%H"),
    ],
)
def test_hours_without_minutes(header, stamp):
    hourly = bars(60, "2024-03-13", "1h")
    written = hourly.assign(stamp=hourly["time"].dt.strftime(stamp))
    assert_rows(read(lines(written, "{stamp},{close}", f"{header},close")), hourly, ["close"])


def blocks(names, *, own_dates, above=""):
    fields = ["PX_LAST", "PX_OPEN", "PX_HIGH", "PX_LOW"]
    tables = [
        frame[number * own_dates :]
        .reset_index()[["time", "close", "open", "high", "low"]]
        .set_axis(["Date", *fields], axis=1)
        for number, frame in enumerate(DAYS.values())
    ]
    tables = tables if own_dates else [tables[0], *(table[fields] for table in tables[1:])]
    return f"{above}{names}\n" + text(pd.concat(tables, axis=1))


@pytest.mark.parametrize(
    ("names", "own_dates"),
    [
        (",AAA US Equity,,,,BBB LN Equity,,,,CCC Index,,,", False),
        ("AAA US Equity,,,,BBB LN Equity,,,,CCC Index,,,,", False),
        (",,AAA Inc.,,,,BBB Holdings plc,,,,CCC,,", False),
        ("AAA US Equity,,,,,BBB LN Equity,,,,,CCC Index,,,,", True),
        (",AAA,,,,,BBB,,,,,CCC,,,", True),
        (
            "Security,AAA US Equity,,,,Security,BBB LN Equity,,,,Security,CCC Index,,,\n"
            "Period,D\nCurrency,USD,,,,Currency,GBP,,,,Currency,JPY\nSource,BGN",
            True,
        ),
    ],
)
def test_a_name_covers_its_block(names, own_dates):
    content = blocks(names, own_dates=own_dates, above="Start Date,2024-03-13\n\n")
    for number, (name, frame) in enumerate(DAYS.items()):
        assert_rows(read(content, name), frame[number * own_dates :])
    assert_rows(
        read(content, "X", symbol="BBB", columns="close:PX_LAST"), DAYS["BBB"][int(own_dates) :]
    )
    assert refusal(content, symbol="BBB", columns="close:2").code == "several_symbols"


def test_a_block_without_a_name_is_not_given_to_its_neighbour():
    content = blocks(",AAA US Equity,,,,,,,,CCC Index,,,", own_dates=False)
    assert refusal(content).code == "ambiguous_column"


def test_an_instrument_keeps_its_bars_beside_one_with_closes_alone():
    book = workbook({"AAA": DAYS["AAA"], "BBB": DAYS["BBB"][["time", "close"]]})
    assert_rows(read(book), DAYS["AAA"])
    assert list(read(book, "BBB").rows) == ["time", "close"]


@pytest.mark.parametrize("ticker", ["BID", "ASK", "MID", "ADJ", "TRADE"])
@pytest.mark.parametrize("spelled", ["('{0}', '{1}')", "('{1}', '{0}')", "{1}.{0}"])
def test_a_ticker_named_like_a_side_is_a_ticker(ticker, spelled):
    each = {ticker: DAYS["AAA"], "SPY": DAYS["BBB"]}
    columns = {spelled.format(f.title(), name): each[name][f] for name in each for f in BAR_FIELDS}
    content = text(pd.DataFrame({"Date": DAYS["AAA"]["time"], **columns}))
    for name, frame in each.items():
        assert_rows(read(content, name), frame)


@pytest.mark.parametrize("footer", ["Total,,,,,,99999", "ZZZ Total,,1,2,3,4,5"])
def test_a_total_under_the_symbols_is_no_symbol(footer):
    reading = read(text(BARS.assign(symbol="ZZZ")[["symbol", *BARS]]) + footer + "\n")
    assert_rows(reading, BARS)
    assert reading.dropped == {"no_time": 1}


def test_a_header_with_another_separator():
    content = "600000 日线\n   日期\t  开盘\t  最高\t  最低\t  收盘\t  成交量\n" + text(
        DAYS["AAA"], header=False
    )
    assert read(content.encode("gb18030")).assumptions["columns"]["close"] == "收盘"


def test_side_sheets_are_skipped_or_a_sheet_is_chosen():
    notes = DAYS["BBB"][["time"]].assign(sentiment_score=0.4)
    assert read(workbook({"x": notes, "prices": BARS})).warnings == ["member_skipped"]
    book = workbook({"minutes": BARS, "days": DAYS["AAA"]})
    assert "sheet=" in refusal(book).detail
    assert_rows(read(book, sheet="Minutes"), BARS)
    assert_rows(read(book, sheet="2"), DAYS["AAA"])
    assert_rows(read(workbook({"only": BARS}), sheet="only"), BARS)
    assert "'days'" in refusal(book, sheet="day").detail


def as_dbn(frame):
    start = int(nanoseconds(frame)[0])
    head = dbn.Metadata(
        "SIM", start, dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, dbn.Schema.OHLCV_1M
    )
    prices = (frame[BAR_FIELDS] * 100).round().astype(int) * 10**7
    records = (
        dbn.OHLCVMsg(dbn.RType.OHLCV_1M, 1, 7, int(time), *map(int, bar), 1)
        for time, bar in zip(nanoseconds(frame), prices.to_numpy(), strict=True)
    )
    return bytes(head) + b"".join(map(bytes, records))


def written(write):
    write(sink := io.BytesIO())
    return sink.getvalue()


def as_tar(members):
    with tarfile.open(fileobj=(sink := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return sink.getvalue()


def as_ods(frame, repeats=1):
    def cell(value):
        return f'<table:table-cell office:value-type="string" office:string-value="{value}"/>'

    start = f'<table:table-row table:number-rows-repeated="{repeats}">'
    rows = [list(frame), *frame.astype(str).to_numpy()]
    body = "".join(f"{start}{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<document><table:table table:name="s">{body}</table:table></document>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": table})


NOTES = {
    "metadata.json": json.dumps({"query": {"schema": "ohlcv-1m", "start": 1710333600000000000}}),
    "condition.json": json.dumps([{"date": "2024-03-13", "last_modified_date": "2024-03-14"}]),
    "symbology.json": json.dumps(
        {"result": {"A": [{"d0": "2024-03-13", "d1": "2024-03-14", "s": "7"}]}}
    ),
}
HALVES = {
    "./a/1.csv": text(BARS[:90]).encode(),
    "./a/2.csv.gz": gzip.compress(text(BARS[90:]).encode()),
}
CONTAINERS = {
    "dbn": as_dbn(BARS),
    "zip + dbn": zipped(NOTES | {"sim.dbn": as_dbn(BARS)}),
    "arrow": written(lambda sink: feather.write_feather(BARS.set_index("time"), sink, chunksize=7)),
    "gzip + arrow": gzip.compress(
        written(pl.from_pandas(BARS.assign(symbol=pd.Categorical(["AAA"] * 200))).write_ipc)
    ),
    "zip + arrow": zipped({"s": written(pl.from_pandas(BARS).write_ipc_stream)}),
    "tar + text": as_tar(HALVES),
    "gzip + tar + text": gzip.compress(as_tar(HALVES)),
    "ods": as_ods(BARS),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_containers_are_read_whole_and_refused_if_cut(container):
    content = CONTAINERS[container]
    reading = read(content)
    assert_rows(reading, BARS)
    assert reading.assumptions["container"] == container
    assert refusal(content[: len(content) // 3 + 1]).code == "damaged_file"


def test_a_tar_cut_between_its_members_is_refused():
    first = as_tar(dict(list(HALVES.items())[:1])).rstrip(b"\0")
    assert refusal(as_tar(HALVES)[: -(-len(first) // 512) * 512]).code == "damaged_file"


def test_fixed_point_prices_are_scaled_only_where_the_unit_is_known():
    whole = BARS.assign(**{f: (BARS[f] * 100).round().astype(int) * 10**7 for f in BAR_FIELDS})
    assert_rows(read(text(whole.rename(columns={"time": "ts_event"}))), BARS)
    assert read(text(whole)).warnings == ["fixed_point_prices"]


ZEROS = written(lambda sink: feather.write_feather(pa.table({"x": np.zeros(50_000)}), sink, "zstd"))


@pytest.mark.parametrize(
    ("content", "limit", "code"),
    [
        (CONTAINERS["dbn"], {"unpacked_bytes": 5000}, "unpacked_too_large"),
        (CONTAINERS["tar + text"], {"unpacked_bytes": 5000}, "unpacked_too_large"),
        (CONTAINERS["tar + text"], {"members": 1}, "too_many_members"),
        (ZEROS, {"unpacked_bytes": 100_000}, "unpacked_too_large"),
        (ZEROS, {"workbook_bytes": 100_000}, "workbook_too_large"),
        (CONTAINERS["ods"], {"sheet_cells": 1000}, "sheet_too_large"),
        (CONTAINERS["ods"], {"unpacked_bytes": 5000}, "unpacked_too_large"),
        (
            as_ods(BARS, repeats=5000),
            {"sheet_cells": 1000, "workbook_bytes": 1 << 20},
            "sheet_too_large",
        ),
    ],
    ids=range(8),
)
def test_limits_hold_in_every_container(content, limit, code):
    assert refusal(content, limits=ReadLimits(**limit)).code == code


@pytest.mark.parametrize(
    ("start", "repeated", "count", "code"),
    [
        (text(BARS), "#\n", 20_000_000, "no_rows"),
        (text(BARS), "#\n", 100_000, "bad_row"),
        ('{"close": [', "0,", 5_000_000, "no_rows"),
        ("", "2024-03-13" + ",1.5" * 19_999 + "\n", 5, "too_many_columns"),
    ],
    ids=range(4),
)
def test_bulk_without_data_is_refused(start, repeated, count, code):
    assert refusal(gzip.compress((start + repeated * count).encode(), 1)).code == code
