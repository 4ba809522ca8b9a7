"""The real series of the accuracy study, as Volcast itself reads and measures them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from volcast.market.source import UploadOptions
from volcast.tickers import memory
from volcast.tickers.data import TickerSettings
from volcast.tickers.memory import Prices


@dataclass(frozen=True)
class Series:
    name: str
    file: str
    window: int
    columns: str | None = None
    """Given for daily files only."""
    units: Any = None
    calendar: str = "XNYS"
    american: bool = True

    def read(self, folder: Path) -> Prices:
        kind: Any = "daily" if self.columns else None
        options = UploadOptions(kind, columns=self.columns, units=self.units)
        settings = TickerSettings(self.name.upper(), self.calendar)
        return memory.load(folder / self.file, options, settings)


LONG = (
    Series("SPX_15min", "bars/SPX_15min.csv.gz", 1000),
    Series("NIFTY_1min", "bars/NIFTY_1min.csv.gz", 1000, calendar="XBOM", american=False),
    Series(
        "bpq2016_SP500RM",
        "daily/bpq2016_SP500RM.csv",
        1000,
        "rv:RV,bv:BPV,rs_neg:RVn,rs_pos:RVp,rq:RQ",
        "percent",
    ),
    Series(
        "oxfordman_SPX",
        "daily/oxfordman_SPX.csv",
        1000,
        "rv:rv5,bv:bv,rs_neg:rsv,open:open_price,close:close_price",
    ),
)
_AMERICAN_INDICES = "DJI IXIC RUT SPX"
_OTHER_INDICES = """AEX AORD BFX BSESN BVLG BVSP FCHI FTMIB FTSE GDAXI GSPTSE HSI IBEX KS11 KSE MXX
    N225 NSEI OMXC20 OMXHPI OMXSPI OSEAX SMSI SSEC SSMI STOXX50E"""
INDICES = tuple(
    Series(name, "daily/oxfordman_30idx_rv5.csv", 500, f"rv:{name}", american=american)
    for names, american in ((_AMERICAN_INDICES, True), (_OTHER_INDICES, False))
    for name in names.split()
)
FUNDS = (
    *(Series(name, f"bars/{name}_5min.parquet", 250) for name in ("SPXL", "TQQQ", "SOXL", "LABU")),
    Series("SPY_5min", "bars/SPY_5min.csv.gz", 250),
    Series("SPY_1min", "bars/SPY_1min.csv.gz", 250),
    Series("SPYRM", "daily/highfrequency_SPYRM.csv", 250, "rv:RV5,bv:BPV5,close:CLOSE"),
)
VIX = Series("VIX", "daily/vix.csv", 0, "close:CLOSE")
