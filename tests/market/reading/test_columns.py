"""Column roles and kinds, on simulated rows in the layouts of vendors."""

import csv
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest

from tests.market.reading.kit import assert_rows, bars, lines, read, refusal, text, trades
from tests.real_data import real_file

BARS, TRADES = bars(), trades()
TRADES = TRADES.assign(bid=(TRADES.price - 0.02).round(2), ask=(TRADES.price + 0.01).round(2))
OHLC = "{open},{high},{low},{close}"

BAR_LAYOUTS = {
    "Bloomberg": (
        "Security,AAA US Equity\nStart Date,3/13/2024 9:30\n\nDates,PX_OPEN,PX_HIGH,PX_LOW,PX_LAST",
        "{time:%m/%d/%Y %H:%M}," + OHLC,
    ),
    "Refinitiv": (
        "#RIC,Alias Underlying RIC,Domain,Date-Time,GMT Offset,Type,Open,High,Low,Last,Volume",
        "AAA.O,,Market Price,{time:%Y-%m-%dT%H:%M:%S}.000000000Z,-4,Intraday 1Min," + OHLC + ",5",
    ),
    "Polygon": (
        "ticker,volume,open,close,high,low,window_start,transactions",
        "AAA,{volume},{open},{close},{high},{low},{ns},7",
    ),
    "Polygon letters": ("v,vw,o,c,h,l,t,n", "{volume},{low},{open},{close},{high},{low},{ms},7"),
    "Binance": (
        "open_time,open,high,low,close,volume,close_time,quote_volume,count",
        "{ms}," + OHLC + ",{volume},{s}999,5.5,7",
    ),
    "Binance bare": (None, "{ms}," + OHLC + ",{volume},{s}999,5.5,7,1.5,2.5,0"),
    "Coinbase bare": (None, "{s},{low},{high},{open},{close},{volume}"),
    "close before open": (None, "{s},{close},{open},{high},{low},{volume}"),
    "Kraken bare": (None, "{s}," + OHLC + ",{low},{volume},7"),
    "NinjaTrader": (None, "{time:%Y%m%d %H%M%S};{open};{high};{low};{close};{volume}"),
    "Stooq": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "AAA.US,5,{time:%Y%m%d,%H%M%S}," + OHLC + ",{volume},0",
    ),
    "Stooq bare": (None, "AAA.US,5,{time:%Y%m%d,%H%M%S}," + OHLC + ",{volume},0"),
    "Sierra Chart": (
        "Date, Time, Open, High, Low, Last, Volume, NumberOfTrades, BidVolume, AskVolume",
        "{time:%Y/%-m/%-d, %H:%M:%S}, {open}, {high}, {low}, {close}, {volume}, 3, 1, 2",
    ),
    "quantmod": (
        '"Index" "AAA.Open" "AAA.High" "AAA.Low" "AAA.Close"',
        "{time} {open} {high} {low} {close}",
    ),
    "two-sided": (
        "Time,BidOpen,BidHigh,BidLow,BidClose,AskOpen,AskHigh,AskLow,AskClose",
        "{time}," + OHLC + ",1,1,1,1",
    ),
    "end before start": ("bar_end,bar_start,open,high,low,close", "{time:%F %R}:59,{time}," + OHLC),
    "adjusted too": ("Datetime,Adj Close,Open,High,Low,Close", "{time},1.5," + OHLC),
    "date beside the stamp": ("date,bar,open,high,low,close", "{time:%Y-%m-%d},{time}," + OHLC),
}
TRADE_LAYOUTS = {
    "Databento": (
        "ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,flags,symbol",
        "{ms}999999,{ns},0,1,42,T,B,{price},{size},130,AAA",
    ),
    "Polygon": (
        "ticker,conditions,correction,exchange,id,participant_timestamp,price,sip_timestamp,size",
        'AAA,"12,37",0,11,{n},{s}000000000,{price},{ns},{size}',
    ),
    "Binance bare": (None, "33{n:08},{price},{size},9.5,{ms},True,True"),
    "Binance stream": ("t,p,q,T", "10{n:08},{price},{size},{ms}"),
    "Kibot bare": (None, "{time:%m/%d/%Y,%H:%M:%S.%f},{price},{bid},{ask},{size}"),
    "Interactive Brokers": ("time,tickAttribLast,price,size", "{time},x,{price},{size}"),
    "Sierra Chart": (
        "Date,Time,Open,High,Low,Last,Volume",
        "{time:%Y/%m/%d,%H:%M:%S.%f},0,{ask},{bid},{price},{size}",
    ),
    "day's figures beside the last price": (
        "timestamp,last_price,size,open,high,low,close",
        "{time},{price},{size},186,190,180,185.5",
    ),
    "WRDS": (
        "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,TR_SCOND,SIZE,PRICE,TR_CORR",
        "{time:%Y%m%d,%-H:%M:%S.%f},N,AAA,,@ F,{size},{price},00",
    ),
    "Daily TAQ": (
        "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price",
        "{time:%H%M%S%f}000|N|AAA|@|{size}|{price}",
    ),
}


@pytest.mark.parametrize("name", BAR_LAYOUTS)
def test_bar_layouts(name):
    header, row = BAR_LAYOUTS[name]
    reading = read(lines(BARS, row, header))
    assert_rows(reading, BARS)
    assert (reading.kind, reading.warnings) == ("bars", [])


@pytest.mark.parametrize("name", TRADE_LAYOUTS)
def test_trade_layouts(name):
    header, row = TRADE_LAYOUTS[name]
    reading = read(lines(TRADES, row, header), date="2024-03-13" if "TAQ" in name else None)
    assert_rows(reading, TRADES, ["price", "size"])
    assert reading.kind == "trades"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (None, "{time:%Y%m%d %H%M%S%f},{bid},{ask},0"),
        (None, "EUR/USD,{time:%Y%m%d %H:%M:%S.%f},{bid},{ask}"),
        ("DT,BID,BIDSIZ,OFR,OFRSIZ", "{time},{bid},1,{ask},2"),
        ("time,bid,ask,last", "{time},{bid},{ask},0"),
    ],
)
def test_quote_layouts(header, row):
    reading = read(lines(TRADES, row, header))
    assert_rows(reading, TRADES, ["bid", "ask"])
    assert reading.kind == "quotes"


def test_a_blank_side_is_carried_forward_but_never_back():
    rows = ["10:00:01,,1.3", "10:00:02,1.1,", "10:00:03,,1.4", "10:00:04,,"]
    forward = read("\n".join(["time,bid,ask", *rows, ""]), date="2024-03-13").rows
    np.testing.assert_array_equal(forward.bid, [np.nan, 1.1, 1.1, np.nan])
    np.testing.assert_array_equal(forward.ask, [1.3, 1.3, 1.4, np.nan])
    backward = read("\n".join(["time,bid,ask", *rows[::-1], ""]), date="2024-03-13").rows
    assert np.isnan(backward.bid[3])


def test_taq_flags():
    frame = TRADES[:4].assign(EX=list("NDNP"), COND=["@F I", "NA", "", "T"], CORR=[0, 1, 0, 12])
    rows = read(text(frame)).rows
    assert rows.venue.tolist() == list("NDNP")
    assert rows.condition.tolist() == ["@F I", "", "", "T"]
    assert rows.corrected.tolist() == [False, True, False, True]


def test_bit_masks_and_numbered_venues_are_not_taq_flags():
    frame = TRADES[:3].assign(exchange=[4, 11, 12], condition=["2000", "A000", "1"])
    assert list(read(text(frame)).rows) == ["time", "price", "size"]


def test_quotes_among_trades_are_left_out():
    reading = read(text(TRADES[["time", "price"]].assign(Type=["TRADE", "BID", "ASK"] * 20)))
    assert_rows(reading, TRADES[::3], ["price"])
    assert reading.dropped == {"not_a_trade": 40}


def test_columns_and_kind_overrule_detection():
    content = text(BARS.assign(other=BARS.close * 2))
    reading = read(content, columns="close:OTHER")
    assert list(reading.rows) == ["time", "close", "size"]  # the open belongs to the other close
    np.testing.assert_array_equal(reading.rows.close, BARS.close * 2)
    np.testing.assert_array_equal(read(content, columns="price:3").rows.price, BARS.high)
    np.testing.assert_array_equal(read(content, kind="trades").rows.price, BARS.close)


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"columns": "close:clsoe"}, "unknown_column", "'close'"),
        ({"columns": "prise:close"}, "unknown_field", "'price'"),
        ({"columns": "close"}, "bad_columns", "field:header"),
        ({"kind": "quotes"}, "no_price_column", "bid:"),
    ],
)
def test_wrong_parameters(options, code, words):
    error = refusal(text(BARS), **options)
    assert error.code == code
    assert words in error.detail


def test_two_columns_of_one_name_are_not_chosen_between():
    content = lines(BARS, "{time},{open},{close}", "time,close,close")
    assert refusal(content).code == "ambiguous_column"
    assert_rows(read(content, columns="close:3"), BARS, ["close"])


def test_real_vendor_files():
    zones = {"XNYS": "America/New_York", "XBOM": "Asia/Kolkata", "XMOS": "Europe/Moscow"}
    with real_file("reference/vendor_files.csv").open() as file:
        expected = list(csv.DictReader(file))
    assert len(expected) > 20
    for row in expected:
        query = dict(parse_qsl(row["query"]))
        zone = query.get("timezone") or zones.get(query["calendar"], "UTC")
        content = real_file(f"vendor/{row['file']}").read_bytes()
        reading = read(content, date=query.get("date"), day_first="day_first" in query or None)
        earliest = pd.Timestamp(reading.rows.time.min(), tz="UTC").floor("s")
        if reading.wall_clock:
            earliest = earliest.tz_localize(None).tz_localize(zone)
        found = (reading.kind, len(reading.rows), earliest)
        wanted = (row["kind"], int(row["rows_read"]), pd.Timestamp(row["earliest_stamp_utc"]))
        assert found == wanted, row["file"]
