"""Simulated rows under headings that are foreign, partly unknown, or split the stamp."""

import numpy as np
import pytest

from tests.market.reading.kit import assert_rows, bars, lines, read, refusal, text, trades

BARS, TRADES = bars(), trades()
PRICES = "{open},{high},{low},{close}"


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("time,HIGH_1,LOW_1,OPEN_PRC,TRDPRC_1", "{high},{low},{open},{close}"),
        ("time,FirstTradePrice,HighTradePrice,LowTradePrice,LastTradePrice", PRICES),
        ("time,Open,High,Low,Settle", PRICES),
        ("time,ouv,haut,bas,clot", PRICES),
    ],
)
def test_the_values_complete_a_bar_that_the_headings_name_in_part(header, template):
    reading = read(lines(BARS, "{time}," + template, header))
    assert reading.kind == "bars"
    assert_rows(reading, BARS)


def test_bands_around_a_price_make_no_bar():
    mean = TRADES.price.rolling(10, min_periods=1).mean()
    reading = read(text(TRADES.assign(sma=mean, upper=mean + 2, lower=mean - 2)))
    assert (reading.kind, list(reading.rows)) == ("trades", ["time", "price", "size"])


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Year,Month,Day,Time", "{time.year},{time.month},{time.day},{time:%H:%M}"),
        ("date,hour,minute", "{time:%F},{time.hour},{time.minute}"),
        ("day,month,year,hour,minute,second", "{time:%d,%m,%Y,%H},{time.minute}.0,0"),
    ],
)
def test_a_stamp_may_be_spread_over_columns(header, stamp):
    assert_rows(read(lines(BARS, f"{stamp},{PRICES}", f"{header},open,high,low,close")), BARS)


@pytest.mark.parametrize(
    ("encoding", "header", "stamp"),
    [
        ("gbk", "日期,时间,开盘,最高,最低,收盘", "%Y/%m/%d,%H%M"),
        ("cp932", "日時,始値,高値,安値,終値", "%Y年%m月%d日 %H時%M分"),
        ("cp949", "날짜,시간,시가,고가,저가,종가", "%Y%m%d,%H%M"),
        ("cp1251", "Дата,Время,Открытие,Максимум,Минимум,Закрытие", "%d.%m.%Y,%H:%M"),
    ],
)
def test_the_headings_show_a_legacy_code_page(encoding, header, stamp):
    reading = read(lines(BARS, f"{{time:{stamp}}},{PRICES}", header).encode(encoding))
    assert_rows(reading, BARS)
    assert reading.assumptions["columns"]["close"] == header.split(",")[-1]


def test_a_heading_may_carry_its_translation():
    reading = read(lines(TRADES, "{price},{ms}", "price/价格,created_time/成交时间"))
    assert_rows(reading, TRADES, ["price"])


def order_book(header=None):
    """Each trade comes with an order that is added and deleted away from the market."""
    frame = TRADES.assign(
        second=(TRADES.time - TRADES.time.dt.normalize()).dt.total_seconds(),
        price=(TRADES.price * 1e4).round().astype(int),
        order=np.random.default_rng(0).integers(16_100_000, 16_200_000, len(TRADES)),
    )
    events = ((1, "1990000"), (3, "1990000"), (4, "{price}"))
    rows = (f"{{second:.9f}},{event},{{order}},{{size}},{price},-1" for event, price in events)
    return lines(frame, "\n".join(rows), header), frame


@pytest.mark.parametrize("header", [None, "Time,Type,Order ID,Size,Price,Direction"])
def test_only_the_executions_of_a_numbered_order_book_are_trades(header):
    content, frame = order_book(header)
    reading = read(content, date="2024-03-13", columns=None if header else "price:5")
    assert_rows(reading, frame, ["price"])
    assert reading.dropped == {"not_a_trade": 2 * len(frame)}


def test_order_numbers_are_not_taken_for_prices():
    assert "columns=price:" in refusal(order_book()[0], date="2024-03-13").detail


def test_small_sizes_are_not_taken_for_events():
    sizes = np.resize([1, 1, 1, 2, 2, 3, 4], len(TRADES))
    assert not read(lines(TRADES.assign(size=sizes), "{time},{size},{price}")).dropped


def test_conditions_and_venues_that_cannot_be_used_are_warned_of():
    coded = np.resize([12, 37, 4], len(TRADES))
    reading = read(text(TRADES.assign(conditions=coded, exchange=coded)))
    assert reading.warnings == ["conditions_ignored", "venues_mixed"]


def test_the_best_quotes_win_over_one_venues():
    quotes = TRADES[["time"]].assign(BID=1.5, ASK=9.5, BEST_BID=4.5, BEST_ASK=5.5)
    assert read(text(quotes)).rows[["bid", "ask"]].iloc[0].tolist() == [4.5, 5.5]


def test_a_ticker_finds_its_symbol_under_other_punctuation():
    content = lines(TRADES, "{time},.SPX,{price}\n{time},.AEX,7.5", "time,symbol,price")
    assert_rows(read(content, ticker="SPX"), TRADES, ["price"])
