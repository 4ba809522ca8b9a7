"""One table of a file, read by its plan into canonical batches."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from volcast.market.reading.layout import Plan, labels
from volcast.market.reading.layout.contracts import read_contracts
from volcast.market.reading.stamps.time_format import ORDER_NAMES
from volcast.market.reading.table import LABELS, Chunk, Table, Tally, located, quoted
from volcast.market.reading.table.cells import as_text, is_blank
from volcast.market.reading.table.numbers import parse_numbers

_NO_FIXED_PRICE = 9e18
Symbols: TypeAlias = pa.DictionaryArray | str
"""A symbol for each row or one for the whole batch; empty where the file names none."""


@dataclass(frozen=True)
class Part:
    name: str
    """The zip member, sheet or JSON key; empty where the file is a single table."""
    table: Table
    plan: Plan
    symbol: str = ""
    """The instrument, where only the name of the part tells it."""
    headed: frozenset[str] = frozenset()
    """Every instrument that a header row names, whether or not its columns are read."""

    @property
    def wall_clock(self) -> bool:
        time = self.plan.time
        return self.plan.kind == "daily" or not (time.zoned or time.headed_utc)

    @property
    def names_symbols(self) -> bool:
        return "symbol" in self.plan.labels or any(self.plan.series)

    def series_of(self, symbol: str | None) -> list[str | None]:
        """The plan's series that may hold an instrument's rows; all of them for ``None``."""
        anyone = symbol is None or ("symbol" in self.plan.labels and len(self.plan.series) == 1)
        return [n for n in self.plan.series if anyone or (n or self.symbol) in (symbol, "")]

    def assumptions(self, symbol: str | None = None) -> dict[str, object]:
        plan, time = self.plan, self.plan.time
        stamps = zip(("date", "time")[-len(time.columns) :], time.columns, strict=True)
        roles = {field: column.index for field, column in stamps} | dict(plan.labels)
        used = {*roles.values(), *(i for fields in plan.series.values() for i in fields.values())}
        if len(own := self.series_of(symbol)) == 1:
            roles |= plan.series[own[0]]
        found = {
            **self.table.assumptions,
            "decimal": "comma" if plan.decimal == "," else "point",
            "columns": {field: plan.titles[index] for field, index in roles.items()},
            "ignored_columns": [t for index, t in plan.titles.items() if index not in used][:50],
            "time_format": " and ".join(dict.fromkeys(column.form for column in time.columns)),
        }
        if time.stamp and time.stamp.order:
            found["date_order"] = ORDER_NAMES[time.stamp.order]
        if plan.price_unit != 1:
            found["prices_divided_by"] = plan.price_unit
        if time.stamp is None:
            found["date"] = str(np.datetime64(time.day, "ns").astype("M8[D]"))
        return found

    def symbols(self) -> Iterator[list[str]]:
        """The symbols of each chunk, at the least cost."""
        wanted = {i: LABELS for f, i in self.plan.labels.items() if f in ("symbol", "suffix")}
        if not wanted or len(self.plan.series) > 1:
            yield [symbol or self.symbol for symbol in self.plan.series]
            return
        stamp, seen = self.plan.time.columns[0].index, set[str]()
        with located(self.name):
            for chunk in self.table.chunks({stamp: pa.string()} | wanted, Tally()):
                symbols = self._symbols(chunk)
                if not seen.issuperset(symbols.dictionary.to_pylist()):
                    # A row with no stamp, such as a total, names no instrument.
                    stamps = chunk.columns[stamp]
                    stamped = (
                        ~is_blank(as_text(stamps))
                        if stamps.type == pa.string()
                        else stamps.is_valid()
                    )
                    seen.update(symbols.filter(pa.array(stamped)).unique().to_pylist())
                    yield list(seen)

    def read(
        self, fields: tuple[str, ...], tally: Tally
    ) -> Iterator[tuple[pa.RecordBatch, Symbols]]:
        plan = self.plan
        wanted = dict.fromkeys(plan.labels.values(), LABELS)
        wanted |= {i: pa.float64() for series in plan.series.values() for i in series.values()}
        wanted |= {column.index: column.hint for column in plan.time.columns}
        with located(self.name):
            for chunk in self.table.chunks(wanted, tally, plan.decimal):
                yield from self._convert(chunk, fields, tally)

    def _convert(
        self, chunk: Chunk, fields: tuple[str, ...], tally: Tally
    ) -> Iterator[tuple[pa.RecordBatch, Symbols]]:
        plan = self.plan
        time, keep = (plan.time.dates if plan.kind == "daily" else plan.time.instants)(chunk)
        tally.drop("no_time", np.count_nonzero(~keep) * len(plan.series))
        if "event" in plan.labels:
            trades = labels.flags(chunk.columns[plan.labels["event"]], labels.is_trade)
            tally.drop("not_a_trade", np.count_nonzero(keep & ~trades) * len(plan.series))
            keep = keep & trades
        if not keep.any():
            return
        mask = None if keep.all() else pa.array(keep)
        for symbol, series in plan.series.items():
            columns = [time, *(self._column(chunk, field, series) for field in fields[1:])]
            batch = pa.record_batch(columns, names=fields)
            symbols: Symbols = symbol or self.symbol
            if "symbol" in plan.labels and len(plan.series) == 1:
                each = self._symbols(chunk)
                symbols = each if mask is None else labels.filtered(each, mask)
            yield batch if mask is None else batch.filter(mask), symbols

    def _symbols(self, chunk: Chunk) -> pa.DictionaryArray:
        where = self.plan.labels
        suffix = chunk.columns[where["suffix"]] if "suffix" in where else None
        return labels.read_symbols(chunk.columns[where["symbol"]], suffix)

    def _column(
        self, chunk: Chunk, field: str, series: Mapping[str, int]
    ) -> pa.Array | NDArray[np.float64] | NDArray[np.bool_]:
        if field in series:
            return self._numbers(chunk, field, series[field])
        if field not in self.plan.labels:  # another instrument's field
            return np.full(len(next(iter(chunk.columns.values()))), np.nan)
        array = chunk.columns[self.plan.labels[field]]
        if field == "contract":
            return read_contracts(array, self.plan.titles[self.plan.labels[field]])
        if field == "corrected":
            return labels.flags(array, labels.is_corrected)
        return labels.read_codes(array)

    def _numbers(self, chunk: Chunk, field: str, index: int) -> NDArray[np.float64]:
        array, decimal = chunk.columns[index], self.plan.decimal
        values, bad = parse_numbers(array, decimal, counts=field == "size")
        if field == "size" and self.plan.kind == "daily":
            return np.where(bad, np.nan, values)  # it is only evidence, and no reason to refuse
        if bad.any():
            row = int(bad.argmax())
            cell = array[row].as_py()
            other, name = (",", "comma") if decimal == "." else (".", "point")
            remedy = f"name another column with columns={field}:HEADER"
            if self.plan.decimal_is_open and not parse_numbers(array, other)[1].any():
                remedy = f"pass decimal={name} if that is the file's decimal mark"
            raise chunk.fault(
                row,
                "bad_number",
                f"{quoted(cell)} in column {quoted(self.plan.titles[index])} is not a number. "
                f"Mend it, or {remedy}.",
            )
        if self.plan.price_unit != 1 and field != "size":
            return np.where(values < _NO_FIXED_PRICE, values / self.plan.price_unit, np.nan)
        return values
