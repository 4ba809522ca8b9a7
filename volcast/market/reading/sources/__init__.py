"""The sources that the reader hands out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.reading.sources.members import PieceCheck
from volcast.market.reading.sources.part import Part, Symbols
from volcast.market.reading.table import ReadLimits, Tally, listed
from volcast.market.source import Layout
from volcast.notices import Notice


class RowSource:
    """A source over any function that reads one instrument's batches."""

    def __init__(
        self,
        layout: Layout,
        read: Callable[[Tally], Iterable[pa.RecordBatch]],
        notices: Sequence[Notice] = (),
    ) -> None:
        self.layout = layout
        self.notices = tuple(notices)
        """The warnings that hold for every reading."""
        self._read = read
        self._tally = Tally()

    def batches(self) -> Iterator[pa.RecordBatch]:
        self._tally = tally = Tally()
        batches = (batch.select(self.layout.fields) for batch in self._read(tally) if len(batch))
        yield from _carry_quotes(batches, tally) if self.layout.kind == "quotes" else batches
        tally.progress = 1.0

    @property
    def progress(self) -> float:
        return self._tally.progress

    @property
    def dropped(self) -> Mapping[str, int]:
        return dict(self._tally.dropped)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return (*self.notices, *self._tally.notices.values())


class FileSource(RowSource):
    """A whole file. Read as it is, it must hold one instrument."""

    def __init__(
        self, layout: Layout, parts: Sequence[Part], notices: Sequence[Notice], limits: ReadLimits
    ) -> None:
        super().__init__(layout, self._one_instrument, notices)
        self.parts = parts
        self.limits = limits

    def labelled(self, tally: Tally) -> Iterator[tuple[pa.RecordBatch, Symbols]]:
        """Every instrument's rows, with their symbols. A field that only others have is NaN."""
        tables = Counter(part.symbol for part in self.parts)
        pieces = PieceCheck()
        numeric = (f for part in self.parts for each in part.plan.series.values() for f in each)
        fields = tuple(dict.fromkeys([*self.layout.fields, *numeric]))
        for number, part in enumerate(self.parts):
            own = Tally(dropped=tally.dropped, notices=tally.notices)
            for batch, symbols in part.read(fields, own):
                if tables[part.symbol] > 1 and not part.names_symbols:
                    pieces.add(part.name, part.symbol, batch)
                tally.progress = (number + own.progress) / len(self.parts)
                yield batch, symbols

    def _one_instrument(self, tally: Tally) -> Iterator[pa.RecordBatch]:
        seen: set[str] = set()
        for batch, symbols in self.labelled(tally):
            seen.update([symbols] if isinstance(symbols, str) else symbols.dictionary.to_pylist())
            if len(names := seen - {""}) > 1:
                raise several_symbols(sorted(names))
            yield batch


def shared_fields(parts: Sequence[Part], symbol: str | None = None) -> tuple[str, ...]:
    """The canonical columns that all the tables of one instrument, or of all, have."""
    first, *others = (part.plan.fields(name) for part in parts for name in part.series_of(symbol))
    return tuple(field for field in first if all(field in other for other in others))


def several_symbols(symbols: list[str], missing: str = "") -> InputError:
    return InputError(
        "several_symbols",
        f"The file holds several symbols ({listed(symbols)}){missing}. Choose one with symbol=, "
        "or send the file to POST /v1/uploads, which gives each its own ticker.",
        symbols=symbols[:100],
    )


def _carry_quotes(batches: Iterable[pa.RecordBatch], tally: Tally) -> Iterator[pa.RecordBatch]:
    """Fill a side that was left blank because it did not change; never from a later quote."""
    latest = dict.fromkeys(("bid", "ask"), (0, np.nan))
    for batch in batches:
        sides = {side: batch.column(side).to_numpy() for side in latest}
        for side, other in (("bid", "ask"), ("ask", "bid")):
            time = np.append(latest[side][0], batch.column("time").to_numpy())
            price = np.append(latest[side][1], sides[side])
            known = np.maximum.accumulate(np.arange(len(price)) * ~np.isnan(price))
            latest[side] = (time[known[-1]], price[known[-1]])
            fill = (np.isnan(price) & (time[known] <= time))[1:] & ~np.isnan(sides[other])
            if fill.any():
                filled = np.where(fill, price[known[1:]], sides[side])
                batch = batch.set_column(batch.schema.get_field_index(side), side, pa.array(filled))
                tally.warn(
                    "quotes_carried",
                    "Some quotes leave one side blank; it was taken as unchanged.",
                )
        yield batch
