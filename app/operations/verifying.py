"""Checking a store against itself: its files against its rows, its measures against its prices."""

import hashlib
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from app.operations.backups import holding_archive
from app.runtime import Runtime, outages, ownership
from app.services.tickers.stored import StoredTicker, archive_reader
from app.store import references, tickers, totals
from app.store.references import NamedFile
from volcast import __version__
from volcast.market.piece import Columns
from volcast.tickers.fields import TYPES

# Measuring session by session and all at once add the same numbers in different orders.
_RELATIVE_TOLERANCE = 1e-9


@dataclass
class Findings:
    files: int = 0
    tickers: int = 0
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def verify(runtime: Runtime, sample: int) -> Findings:
    """Read every file, and measure ``sample`` tickers drawn at random. The service may run."""
    runtime.require_schema()
    found = Findings()
    if foreign := ownership.others(runtime):
        found.notes.append(ownership.warning(foreign))
    with holding_archive(runtime):
        for file in _named_files(runtime):
            found.files += 1
            if fault := _file_fault(runtime, file):
                found.faults.append(f"{file.key} {fault}.")
        with runtime.database.lookup() as connection:
            symbols = tickers.symbols(connection)
        for symbol in sorted(random.sample(symbols, min(sample, len(symbols)))):
            _check_measures(runtime, symbol, found)
    return found


def _named_files(runtime: Runtime) -> Iterator[NamedFile]:
    """By way of a scratch file, so that no snapshot stays open while the archive is read."""
    with runtime.archive.scratch() as scratch, (scratch / "files").open("w+") as listing:
        with runtime.database.patiently() as connection:
            files = references.named_files(connection)
            listing.writelines(f"{each.key} {each.sha256} {each.rows}\n" for each in files)
        listing.seek(0)
        for key, sha256, rows in (line.split(" ") for line in listing):
            yield NamedFile(key, sha256, int(rows))


def _file_fault(runtime: Runtime, named: NamedFile) -> str | None:
    try:
        with runtime.archive.open_received(named.key) as file:
            if named.key.endswith(".parquet"):
                table = pq.ParquetFile(file, page_checksum_verification=True)
                rows = sum(len(batch) for batch in table.iter_batches(use_threads=False))
                return f"has {rows:,} rows of {named.rows:,}" if rows < named.rows else None
            digest = hashlib.sha256()
            while chunk := file.read(16 << 20):
                digest.update(chunk)
    except FileNotFoundError:
        return "is missing"
    except (OSError, pa.ArrowException) as error:
        if outage := outages.as_outage(error):
            raise outage from error
        return f"is damaged ({str(error).splitlines()[0]})"
    return None if named.sha256 in ("", digest.hexdigest()) else "is not the file that was received"


def _check_measures(runtime: Runtime, symbol: str, found: Findings) -> None:
    """The default measures, from which every published forecast is made."""
    with runtime.database.patiently() as connection:
        if (ticker := tickers.get(connection, symbol)) is None:
            return
        if (version := totals.measuring_version(connection, ticker.id)) != __version__:
            found.notes.append(f"{symbol} was measured by version {version}, so it is left out.")
            return
        found.tickers += 1
        stored = StoredTicker.in_snapshot(connection, ticker, archive_reader(runtime))
        afresh = stored.changed(stored.changes.reaching(date.min))
        try:
            fault = _difference(stored.measures(list(TYPES)), afresh.measures(list(TYPES)))
            fault = fault or _difference(stored.jumps(), afresh.jumps(), "located jumps' ")
        except (OSError, pa.ArrowException) as error:
            if outage := outages.as_outage(error):
                raise outage from error
            fault = "its prices cannot be read"
    if fault:
        found.faults.append(f"{symbol}: {fault}.")


def _difference(stored: Columns, afresh: Columns, of: str = "") -> str | None:
    if not np.array_equal(stored["date"], afresh["date"]):
        return f"the stored {of}dates are not those of its prices"
    for name, values in stored.items():
        if len(wrong := np.flatnonzero(~_agree(values, afresh[name]))):
            at = wrong[0]
            return (
                f"the stored {of}{name} differs in {len(wrong):,} rows; on {stored['date'][at]} "
                f"it is {values[at]}, and its prices give {afresh[name][at]}"
            )
    return None


def _agree(stored: NDArray[Any], afresh: NDArray[Any]) -> NDArray[np.bool_]:
    if stored.dtype.kind != "f":
        return np.asarray(stored == afresh)
    afresh = afresh.astype(float)
    afresh[~np.isfinite(afresh)] = np.nan  # as it would be stored
    return np.isclose(stored, afresh, rtol=_RELATIVE_TOLERANCE, atol=1e-18, equal_nan=True)
