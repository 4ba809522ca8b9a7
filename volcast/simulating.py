"""Files of simulated prices, in a layout that can be uploaded."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from volcast import instants
from volcast.errors import InputError, unknown_name
from volcast.market.calendars import Session, get_calendar
from volcast.quant.arrays import Flags
from volcast.quant.simulation import simulate_sessions

_SECOND = 10**9
_ROWS_PER_WRITE = 100_000
_DECIMALS = 4
_QUARTER = 63
# The first symbol reports this many sessions after the last one simulated, and the others in turn.
_NEXT_REPORT, _BETWEEN_REPORTS = 4, 11


@dataclass(frozen=True)
class Simulation:
    symbols: tuple[str, ...] = ("SIM",)
    model: str = "heston"
    kind: str = "bars"
    sessions: int = 500
    seconds: int = 60
    calendar: str = "XNYS"
    end: date | None = None
    """``None`` ends with the last session that has closed."""
    noise: float = 0.0
    trade_probability: float = 1.0
    seed: int = 0
    earnings: bool = False
    """Whether prices react to the dates of `earnings_dates`."""


def write_simulated(path: Path, simulation: Simulation) -> int:
    """Write CSV, gzipped CSV or Parquet, as the name says, and give the number of rows."""
    if simulation.kind not in ("bars", "trades"):
        raise unknown_name("kind", simulation.kind, ("bars", "trades"))
    if not path.name.endswith((".csv", ".csv.gz", ".parquet")):
        raise InputError("invalid_simulation", "The file must end in .csv, .csv.gz or .parquet.")
    tables = _batched(_session_tables(simulation))
    first, rows = next(tables), 0
    try:
        with ExitStack() as stack:
            sink = stack.enter_context(pa.output_stream(path))
            kind = pa.parquet.ParquetWriter if path.suffix == ".parquet" else pa.csv.CSVWriter
            writer = stack.enter_context(kind(sink, first.schema))
            for table in chain([first], tables):
                writer.write_table(table)
                rows += table.num_rows
    except OSError as error:
        raise InputError("cannot_write", f"Cannot write {path}: {error}") from None
    return rows


def earnings_dates(simulation: Simulation) -> pa.Table:
    """A table of events: each symbol's quarterly reports, past and coming."""
    past = _sessions(simulation)
    sessions = [*past, *get_calendar(simulation.calendar).following(past[-1].date, 2 * _QUARTER)]
    reacting = np.argwhere(_announced(simulation, len(sessions))[1:])
    event = {"kind": "earnings", "time": "after_close"}
    return pa.Table.from_pylist(
        [
            {"symbol": simulation.symbols[asset], "date": sessions[before].date, **event}
            for before, asset in reacting
        ]
    )


def _announced(simulation: Simulation, sessions: int) -> Flags:
    """(sessions, symbols): whether earnings were reported in the night before."""
    ahead = np.arange(sessions)[:, None] - simulation.sessions
    due = _NEXT_REPORT + _BETWEEN_REPORTS * np.arange(len(simulation.symbols))
    return np.asarray((ahead - due) % _QUARTER == 0)


def _session_tables(simulation: Simulation) -> Iterator[pa.Table]:
    step = simulation.seconds * _SECOND
    starts = [
        np.concatenate([np.arange(start, end - step + 1, step) for start, end in session.parts])
        for session in _sessions(simulation)
    ]
    days = simulate_sessions(
        simulation.model,
        len(simulation.symbols),
        simulation.seed,
        [len(times) for times in starts],
        noise=simulation.noise,
        trade_probability=simulation.trade_probability,
        announced=_announced(simulation, len(starts)) if simulation.earnings else None,
    )
    for times, day in zip(starts, days, strict=True):
        prices = np.exp(day.log_prices).round(_DECIMALS)
        for asset, symbol in enumerate(simulation.symbols):
            traded = day.traded[asset, 1:]
            columns: dict[str, Any] = {"time": times + step, "price": prices[asset, 1:]}
            if simulation.kind == "bars":
                columns = {"time": times, "open": prices[asset, :-1], "close": prices[asset, 1:]}
            columns = {name: values[traded] for name, values in columns.items()}
            stamps = pa.array(columns.pop("time") // _SECOND, pa.timestamp("s", tz="UTC"))
            yield pa.table({"time": stamps, "symbol": pa.repeat(symbol, len(stamps)), **columns})


def _sessions(simulation: Simulation) -> list[Session]:
    now = instants.now()
    last = simulation.end or now.date()
    span = timedelta(days=7 * simulation.sessions + 14)
    sessions = get_calendar(simulation.calendar).sessions(max(last - span, date(1970, 1, 1)), last)
    if simulation.end is None:
        sessions = [each for each in sessions if instants.from_nanoseconds(each.close) <= now]
    if len(sessions) < simulation.sessions:
        raise InputError(
            "invalid_simulation", f"Only {len(sessions)} sessions lie between 1970 and {last}."
        )
    return sessions[-simulation.sessions :]


def _batched(tables: Iterator[pa.Table]) -> Iterator[pa.Table]:
    pending: list[pa.Table] = []
    rows = 0
    for table in tables:
        pending.append(table)
        rows += table.num_rows
        if rows >= _ROWS_PER_WRITE:
            yield pa.concat_tables(pending)
            pending, rows = [], 0
    if pending:
        yield pa.concat_tables(pending)
