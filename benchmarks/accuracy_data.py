"""The real series of the accuracy study, read and measured by the product's own code."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from app.market.calendars import Calendar, get_calendar
from app.market.cleaning import CleaningSteps, clean_session
from app.market.daily import read_daily
from app.market.grid import sample, session_status
from app.market.placing import place
from app.market.reading import open_source
from app.market.source import Source, UploadOptions
from app.quant.arrays import Dates, Floats
from app.quant.measuring import SessionReturns, measure_sessions
from app.quant.models import History
from app.quant.models.history import DEFAULT_OPTIONS
from app.quant.models.specification import LONGEST_HORIZON
from app.quant.options import MeasureOptions

_SAMPLING_SECONDS = 300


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


def load(folder: Path, series: Series, options: Iterable[MeasureOptions] = ()) -> History:
    """The series as a history. A daily file has the default measures only."""
    calendar = get_calendar(series.calendar)
    upload = UploadOptions(kind="daily" if series.columns else None, columns=series.columns)
    with TemporaryDirectory() as scratch:
        source = open_source(folder / series.file, upload, Path(scratch))
        if series.columns:
            return _from_daily(source, series, calendar)
        return _from_bars(source, calendar, Path(scratch), {DEFAULT_OPTIONS, *options})


def with_vix(folder: Path, history: History) -> History:
    upload = UploadOptions(kind="daily", columns="date:DATE,vix:CLOSE")
    with TemporaryDirectory() as scratch:
        rows = read_daily(open_source(folder / "daily/vix.csv", upload, Path(scratch)), None)
    closes = dict(zip(rows.dates.tolist(), rows.extras["vix"], strict=True))
    vix = np.array([closes.get(day, np.nan) for day in history.dates.tolist()])
    return replace(history, extras={"vix": vix})


def measured(
    sessions: list[SessionReturns], options: Iterable[MeasureOptions]
) -> dict[MeasureOptions, dict[str, Floats]]:
    """The numeric measures of the usable sessions, under each of the options."""
    used = [session.usable for session in sessions]
    return {
        each: {
            name: values[used].astype(np.float64)
            for name, values in measure_sessions(sessions, each).columns.items()
            if values.dtype != object
        }
        for each in options
    }


def _from_daily(source: Source, series: Series, calendar: Calendar) -> History:
    rows = read_daily(source, series.units)
    used = rows.columns["rv"] > 0
    columns = {name: values[used] for name, values in rows.columns.items()}
    if "close" in columns:
        columns["return"] = np.diff(np.log(columns["close"]), prepend=np.nan)
    return _history(rows.dates[used], {DEFAULT_OPTIONS: columns}, calendar)


def _from_bars(
    source: Source, calendar: Calendar, scratch: Path, options: set[MeasureOptions]
) -> History:
    pieces = list(place(source, calendar, UploadOptions(), scratch).pieces())
    sessions, used = [], []
    for piece in pieces:
        session = calendar.session(piece.date)
        assert session is not None
        prices = clean_session([piece], session, CleaningSteps()).prices
        grid = sample(prices, session, _SAMPLING_SECONDS)
        status, _ = session_status(grid, prices.fault, newest=piece is pieces[-1])
        usable, slots = (
            status in ("complete", "partial"),
            -(-session.seconds // grid.interval_seconds),
        )
        sessions.append(
            SessionReturns(grid.returns, grid.slots, grid.interval_seconds, usable, grid_size=slots)
        )
        if usable:
            used.append((piece.date, grid.open, grid.close))
    days, opens, closes = zip(*used, strict=True)
    adjacent = [calendar.following(day, 1)[0].date for day in days[:-1]] == np.array(days[1:])
    overnight = np.log(np.divide(opens[1:], closes[:-1]))
    # A larger move between sessions is a split.
    known = adjacent & (np.abs(overnight) < 0.35)
    returns = np.r_[np.nan, np.where(known, np.diff(np.log(closes)), np.nan)]
    measures = measured(sessions, options)
    prices_and_returns = {"open": np.array(opens), "close": np.array(closes), "return": returns}
    measures[DEFAULT_OPTIONS] |= prices_and_returns
    return _history(np.array(days, dtype="datetime64[D]"), measures, calendar)


def _history(
    dates: Dates, measures: dict[MeasureOptions, dict[str, Floats]], calendar: Calendar
) -> History:
    days = dates.tolist()
    lengths = {each.date: each.seconds for each in calendar.sessions(days[0], days[-1])}
    skipped, upcoming = sorted(lengths.keys() - days), calendar.following(days[-1], LONGEST_HORIZON)
    return History(
        dates,
        measures,
        session_lengths=np.array([lengths.get(day, np.nan) for day in days], dtype=np.float64),
        upcoming_dates=np.array([each.date for each in upcoming], dtype="datetime64[D]"),
        upcoming_lengths=np.array([each.seconds for each in upcoming], dtype=np.float64),
        skipped_dates=np.array(skipped, dtype="datetime64[D]"),
        skipped_lengths=np.array([lengths[day] for day in skipped], dtype=np.float64),
    )
