"""The real series of the accuracy study, as the service itself reads and measures them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from app.services.standalone import Standalone, standalone
from volcast.quant.models import History, Model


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

    def upload(self, service: Standalone, folder: Path) -> str:
        """Give the ticker's name."""
        daily = {"kind": "daily", "columns": self.columns, "units": self.units}
        options = {"calendar": self.calendar, **(daily if self.columns else {})}
        return service.upload(folder / self.file, self.name.upper(), **options)["ticker"]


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


def load(
    folder: Path, series: Series, models: Iterable[Model] = (), *, vix: bool = False
) -> History:
    with standalone() as service:
        ticker = series.upload(service, folder)
        if vix:
            columns = "date:DATE,vix:CLOSE"
            service.upload(folder / "daily/vix.csv", ticker, kind="daily", columns=columns)
        return service.history(ticker, models)
