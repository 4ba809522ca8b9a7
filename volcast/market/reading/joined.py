"""Dates and times that are spread over columns: year, month and day, or hour, minute and second."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from volcast.market.reading.cells import as_text, is_blank
from volcast.market.reading.names import key
from volcast.market.reading.table import Chunk, Column, Table, Tally


@dataclass(frozen=True)
class _Join:
    name: str
    separator: str
    indices: list[int]
    """The parts' columns. The whole takes the place of the first."""

    def text(self, parts: list[pa.Array]) -> pa.Array:
        texts = [pc.replace_substring_regex(as_text(part), r"\.0$", "") for part in parts]
        padded = [pc.replace_substring_regex(text, r"^(\d(\.\d+)?)$", r"0\1") for text in texts]
        whole = pc.binary_join_element_wise(*padded, self.separator)
        return pc.if_else(pa.array(is_blank(texts[0])), "", whole)


def with_joined_stamps(table: Table, columns: list[Column]) -> tuple[Table, list[Column]]:
    """The table and its sample, with such parts as the columns ``date`` and ``time``."""
    where = {key(column.name): column.index for column in columns}
    joins = []
    dated = where.keys() & {"date", "datetime", "timestamp"}
    if where.keys() >= {"year", "month", "day"} and not dated:
        joins.append(_Join("date", "-", [where[part] for part in ("year", "month", "day")]))
    if where.keys() >= {"hour", "minute"} and "time" not in where:
        parts = [where[part] for part in ("hour", "minute", "second") if part in where]
        joins.append(_Join("time", ":", parts))
    if not joins:
        return table, columns
    joined = _JoinedTable(table, columns, joins)
    return joined, joined.sample()


@dataclass(frozen=True)
class _JoinedTable:
    table: Table
    columns: list[Column]
    joins: list[_Join]

    @property
    def assumptions(self) -> Mapping[str, object]:
        return self.table.assumptions

    def sample(self) -> list[Column]:
        columns = {column.index: column for column in self.columns}
        for join in self.joins:
            whole = join.text([pa.array(columns.pop(index).cells) for index in join.indices])
            columns[join.indices[0]] = Column(join.indices[0], join.name, whole.to_pylist())
        return [columns[index] for index in sorted(columns)]

    def chunks(
        self, wanted: Mapping[int, pa.DataType], tally: Tally, decimal: str = "."
    ) -> Iterator[Chunk]:
        joins = [join for join in self.joins if join.indices[0] in wanted]
        parts = {index: pa.string() for join in joins for index in join.indices}
        for chunk in self.table.chunks({**wanted, **parts}, tally, decimal):
            wholes = {
                join.indices[0]: join.text([chunk.columns[index] for index in join.indices])
                for join in joins
            }
            yield replace(chunk, columns={**chunk.columns, **wholes})
