"""Files with several instruments: take one of them, or split them all."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.reading.formats.streams import Spool
from volcast.market.reading.layout.labels import flags
from volcast.market.reading.sources import FileSource, RowSource, several_symbols, shared_fields
from volcast.market.reading.sources.part import Symbols
from volcast.market.reading.table import Tally, quoted
from volcast.market.reading.table.names import matching_symbol
from volcast.market.source import Layout, Source
from volcast.notices import Notice

_HELD_BYTES = 32 << 20
_BATCH_ROWS = 1 << 17


def select_symbol(source: Source, ticker: str, symbol: str | None) -> Source:
    """The rows of a file that was sent to one ticker.

    A file with one symbol, or none, passes whatever its name. Of several, ``symbol`` or else the
    ticker's own is kept and the rest are counted as ``other_symbol``, unless they are futures
    contracts that follow each other.
    """
    if not isinstance(source, FileSource):
        return source
    wanted = (symbol or ticker).strip().upper()
    seen = _symbols_until(wanted, source)
    names = sorted(seen - {""})
    headed = {name for part in source.parts for name in part.headed}
    wanted = matching_symbol(wanted, {*names, *headed}) or wanted
    if len(headed) > 1 and wanted not in names and (symbol or wanted in headed) and len(names) == 1:
        raise InputError(
            "several_symbols",
            f"The columns read are those of {quoted(names[0])}, not {quoted(symbol or ticker)}. "
            "Leave columns out, or name that symbol's own.",
        )
    if len(names) > 1 or seen == {wanted}:
        if wanted not in names and symbol is None and _contracts_follow_each_other(source):
            return RowSource(source.layout, partial(_every_row, source), source.notices)
        if wanted not in names:
            raise several_symbols(names, f" and none is {quoted(symbol or ticker)}")
        layout = _layout_of(source, wanted)
        return RowSource(layout, partial(_only, wanted, source), source.notices)
    if not names:
        return source
    notices = list(source.notices)
    if _plainly_differ(names[0], wanted):
        detail = f"The file's symbol is {quoted(names[0])}, not {quoted(wanted)}. Its rows were "
        notices.append(Notice("symbol_differs", detail + f"taken for {quoted(ticker)}."))
    return FileSource(_layout_of(source, names[0]), source.parts, notices, source.limits)


def _contracts_follow_each_other(source: FileSource) -> bool:
    labels = [part.plan.labels for part in source.parts]
    if not all("contract" in each and each["contract"] == each.get("symbol") for each in labels):
        return False
    spans: dict[float, tuple[int, int]] = {}
    for batch in _every_row(source, Tally()):
        times, contracts = (batch.column(name).to_numpy() for name in ("time", "contract"))
        for contract in np.unique(contracts[np.isfinite(contracts)]).tolist():
            own = np.append(times[contracts == contract], spans.get(contract, times[:0]))
            spans[contract] = own.min(), own.max()
    ordered = sorted(spans.values())
    return all(old[0] < new[0] and old[1] <= new[0] for old, new in pairwise(ordered))


def _every_row(source: FileSource, tally: Tally) -> Iterator[pa.RecordBatch]:
    return (batch for batch, _ in source.labelled(tally))


def _symbols_until(wanted: str, source: FileSource) -> set[str]:
    """The file's symbols, read only as far as is needed to know which rows to keep."""
    seen: set[str] = set()
    for part in source.parts:
        for symbols in part.symbols():
            seen.update(symbols)
            source.limits.enforce("symbols", len(seen))
            # Rows without a symbol belong to the file's only one, so those need a full look.
            if wanted in seen and ("" not in seen or len(seen) > 2):
                return seen
    return seen


def _plainly_differ(found: str, wanted: str) -> bool:
    """``.SPX`` and ``SPX``, or ``AAPL.O`` and ``AAPL``, are one name; a number is no name."""
    found_words, wanted_words = (re.findall(r"[^\W_]+", name) for name in (found, wanted))
    same = "".join(found_words) == "".join(wanted_words) or found_words[:1] == wanted_words[:1]
    return not (same or wanted in found_words or (found.isdigit() and not wanted[:1].isdigit()))


def _layout_of(source: FileSource, symbol: str) -> Layout:
    """An instrument keeps the numbers that it has, whatever the others lack."""
    layout, own = source.layout, next(part for part in source.parts if part.series_of(symbol))
    fields = [
        f
        for f in shared_fields(source.parts, symbol)
        if f in layout.fields or f not in own.plan.labels
    ]
    about = {**layout.assumptions, "columns": own.assumptions(symbol)["columns"], "symbol": symbol}
    return replace(layout, fields=tuple(fields), assumptions=about)


def _only(wanted: str, source: FileSource, tally: Tally) -> Iterator[pa.RecordBatch]:
    for batch, symbols in source.labelled(tally):
        if isinstance(symbols, str):
            own = np.full(len(batch), symbols == wanted)
            blank = 0 if symbols else len(batch)
        else:
            own = flags(symbols, wanted.__eq__)
            blank = int(np.count_nonzero(flags(symbols, "".__eq__)))
        tally.drop("no_symbol", blank)
        tally.drop("other_symbol", int(np.count_nonzero(~own)) - blank)
        yield batch if own.all() else batch.filter(pa.array(own))


def split_by_symbol(source: Source, scratch: Path) -> dict[str, Source]:
    """A source for each symbol, in upper case, from one pass over the file.

    Rows that belong to no symbol are reported in a warning on every one of them.
    """
    if not isinstance(source, FileSource) or not any(
        part.names_symbols or part.symbol for part in source.parts
    ):
        raise _no_symbols()
    tally, piles = Tally(), _Piles(Spool(scratch))
    for batch, symbols in source.labelled(tally):
        piles.add(batch, symbols)
        source.limits.enforce("symbols", len(piles.rows))
    piles.finish()
    tally.drop("no_symbol", piles.rows.pop("", 0))
    if not piles.rows:
        raise _no_symbols()
    if tally.dropped:
        counts = ", ".join(f"{count} as {reason}" for reason, count in tally.dropped.items())
        tally.warn("rows_left_out", f"Rows of the file were left out before the split: {counts}.")
    notices = (*source.notices, *tally.notices.values())
    return {
        symbol: RowSource(_layout_of(source, symbol), partial(piles.read, symbol), notices)
        for symbol in sorted(piles.rows)
    }


def _no_symbols() -> InputError:
    return InputError(
        "no_symbol_column",
        "The file has no symbol column. Name it with columns=symbol:HEADER, or send the file to "
        "POST /v1/tickers/{ticker}/uploads.",
    )


class _Piles:
    """Rows by symbol, held in memory up to a bound and then spilled."""

    def __init__(self, spool: Spool) -> None:
        self.rows: Counter[str] = Counter()
        self._spool = spool
        self._numbers: dict[str, int] = {}
        self._held: list[pa.RecordBatch] = []
        self._owners: list[np.ndarray] = []
        self._held_bytes = 0
        self._last: dict[str, pa.Table] = {}

    def add(self, batch: pa.RecordBatch, symbols: Symbols) -> None:
        if isinstance(symbols, str):
            names, indices = [symbols], np.zeros(len(batch), np.int32)
        else:
            names, indices = symbols.dictionary.to_pylist(), symbols.indices.to_numpy()
        counts = np.bincount(indices, minlength=len(names)).tolist()
        self.rows.update({name: n for name, n in zip(names, counts, strict=True) if n})
        numbers = [self._numbers.setdefault(name, len(self._numbers)) for name in names]
        self._held.append(batch)
        self._owners.append(np.array(numbers, np.int32)[indices])
        self._held_bytes += batch.nbytes + 1000
        if self._held_bytes > _HELD_BYTES:
            self._spill()

    def finish(self) -> None:
        self._last = dict(self._take_held())

    def _spill(self) -> None:
        for symbol, rows in self._take_held():
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, rows.schema) as writer:
                writer.write_table(rows, max_chunksize=_BATCH_ROWS)
            self._spool.append(symbol, sink.getvalue().to_pybytes())

    def _take_held(self) -> Iterator[tuple[str, pa.Table]]:
        if not self._held:
            return
        owners = np.concatenate(self._owners)
        held = pa.Table.from_batches(self._held).combine_chunks()
        ordered = held.take(np.argsort(owners, kind="stable"))
        self._held, self._owners, self._held_bytes = [], [], 0
        start = 0
        for symbol, count in zip(self._numbers, np.bincount(owners).tolist(), strict=False):
            if count:
                yield symbol, ordered.slice(start, count)
            start += count

    def read(self, symbol: str, tally: Tally) -> Iterator[pa.RecordBatch]:
        for done, block in enumerate(self._spool.blocks(symbol), 1):
            tally.progress = done / (self._spool.count(symbol) + 1)
            yield from pa.ipc.open_stream(block)
        if symbol in self._last:
            yield from self._last[symbol].to_batches(_BATCH_ROWS)
