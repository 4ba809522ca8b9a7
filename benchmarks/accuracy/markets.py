"""The asset classes of the accuracy study, each split into series to pool and series to score.

No series is on both sides. Pooled values read only the sessions before a class's ``cut``, and
scores only those from it on.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import pandas as pd

from benchmarks.accuracy.series import FUNDS, INDICES, LONG, Series
from volcast.market.event_tables import EventOptions, read_events
from volcast.market.events import Event
from volcast.market.source import UploadOptions
from volcast.tickers import memory
from volcast.tickers.data import TickerSettings
from volcast.tickers.memory import Prices

Reader = Callable[[Path], Iterator[Prices]]

_CUT = date(2016, 1, 1)


@dataclass(frozen=True)
class AssetClass:
    name: str
    pooled: Reader
    scored: Reader
    weight: float = 0.0
    """Of one of its sessions in the pooled fit: low where many series move together."""
    cut: date = _CUT
    priced: bool = True
    """Whether every scored series has closes, and so a value at risk."""


def _rows_of(file: str, calendar: str, chosen: slice) -> Reader:
    """The ``chosen`` symbols of a daily file, in alphabetical order."""

    def read(folder: Path) -> Iterator[Prices]:
        tables = list(pd.read_parquet(folder / "markets" / file).groupby("symbol"))
        for symbol, rows in tables[chosen]:
            settings = TickerSettings(str(symbol), calendar)
            yield _with_events(folder, memory.load(rows, UploadOptions("daily"), settings))

    return read


def _files(series: Sequence[Series]) -> Reader:
    def read(folder: Path) -> Iterator[Prices]:
        for each in series:
            # The 30 indices are read under New York's calendar, which misplaces events abroad.
            prices = each.read(folder)
            yield prices if each in INDICES and not each.american else _with_events(folder, prices)

    return read


def _bars(symbols: str, calendar: str) -> Reader:
    names = symbols.split()
    return _files([Series(n, f"markets/bars/{n}.parquet", 0, calendar=calendar) for n in names])


def _with_events(folder: Path, prices: Prices) -> Prices:
    return prices.with_events(_events(folder))


@cache
def _events(folder: Path) -> list[Event]:
    options = EventOptions(timezone="America/New_York")
    with memory.scratch_folder() as scratch:
        files = (folder / "markets" / name for name in ("earnings.csv", "macro.csv"))
        return [event for file in files for event in read_events(file, options, scratch).events]


_INDICES = sorted(INDICES, key=lambda series: series.name)
_NONE = _files(())

STOCKS = AssetClass(
    "stocks, realized variance", _NONE, _rows_of("stocks_rv.parquet", "XNYS", slice(None))
)
STOCK_BARS = AssetClass(
    "stocks, daily bars",
    _rows_of("stocks_ohlc.parquet", "XNYS", slice(0, None, 4)),
    _rows_of("stocks_ohlc.parquet", "XNYS", slice(2, None, 8)),
    weight=0.08,
)
CLASSES = (
    STOCKS,
    STOCK_BARS,
    AssetClass(
        "stock indices",
        _files([*_INDICES[::2], *(series for series in LONG if series.american)]),
        _files([*_INDICES[1::2], *(series for series in LONG if not series.american)]),
        weight=0.8,
        priced=False,
    ),
    AssetClass("index funds", _NONE, _files(FUNDS)),
    AssetClass(
        "futures",
        _rows_of("futures_rv.parquet", "CMES", slice(0, None, 2)),
        _rows_of("futures_rv.parquet", "CMES", slice(1, None, 2)),
        weight=0.8,
        priced=False,
    ),
    AssetClass(
        "currencies",
        _bars("AUDJPY GBPJPY USDCAD XAUUSD", "FX"),
        _bars("EURGBP GBPUSD USDJPY", "FX"),
        weight=2.0,
    ),
    AssetClass(
        "coins",
        _bars("BTCUSD ETHUSD LTCUSDT", "24/7"),
        _bars("ETCUSDT LINKUSDT", "24/7"),
        weight=1.5,
        cut=date(2021, 1, 1),
    ),
)
