"""Measured figures beside their reference values, and the bands that they must fall in."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from volcast.quant.arrays import Floats

LEVELS = 0.05, 0.001
LARGEST_SIZES = 10.0, 1.5
"""In percent. A test that gives more false alarms at one of `LEVELS` does not hold that level."""


@dataclass(frozen=True)
class Figure:
    measured: float
    reference: float | None = None
    tolerance: float = 0.0
    style: str = ".1f"
    largest_size: float | None = None
    """Given if the figure is a rate of false alarms."""
    promised: bool | None = None
    """Whether it keeps a promise that the manual makes, if it comes under one."""

    @property
    def oversized(self) -> bool:
        return self.largest_size is not None and self.measured > self.largest_size

    @property
    def holds(self) -> bool:
        if self.promised is not None:
            return self.promised
        return self.reference is None or abs(self.measured - self.reference) <= self.tolerance


Cell = list[Figure] | str


@dataclass
class Table:
    title: str
    note: str
    rows: dict[str, dict[str, Cell]] = field(default_factory=dict)

    def put(self, row: str, column: str, cell: Cell) -> None:
        self.rows.setdefault(row, {})[column] = cell

    def checked(self) -> Iterator[tuple[str, Figure]]:
        for row, cells in self.rows.items():
            for column, cell in cells.items():
                for figure in () if isinstance(cell, str) else cell:
                    if figure.reference is not None or figure.promised is not None:
                        yield f"{self.title}: {row}, {column}", figure

    def misses(self) -> list[str]:
        return [f"{place}: {figure}" for place, figure in self.checked() if not figure.holds]

    def markdown(self) -> str:
        columns = list(dict.fromkeys(column for cells in self.rows.values() for column in cells))
        lines = [["", *columns], ["---"] * (len(columns) + 1)]
        for row, cells in self.rows.items():
            lines.append([row, *(_text(cells.get(column, "")) for column in columns)])
        table = "\n".join("| " + " | ".join(line).replace("*", r"\*") + " |" for line in lines)
        return f"### {self.title}\n\n{self.note}\n\n{table}\n"


def summary(tables: Sequence[Table]) -> str:
    """A rate that matches its reference is still no success if it is far above its level."""
    figures = [figure for table in tables for _, figure in table.checked()]
    missed = sum(not figure.holds for figure in figures)
    oversized = sum(figure.holds and figure.oversized for figure in figures)
    return (
        f"Of {len(figures)} figures checked, {len(figures) - missed - oversized} are in band, "
        f"{oversized} are false alarms far above the level (†), as in the reference, and {missed} "
        "miss.\n"
    )


def mean(values: Floats, reference: float, deviation: float) -> list[Figure]:
    """A mean over 2,000 days, within 0.13 of one day's standard ``deviation``."""
    return [Figure(float(np.mean(values)), reference, 0.13 * deviation)]


def rate(events: np.ndarray, reference: float | None, style: str = ".1f") -> Figure:
    """A percentage of 2,000 days, within 0.12 sqrt(p (1 - p)) + 0.003 of the reference p."""
    share = (reference or 0) / 100
    tolerance = 12 * math.sqrt(share * (1 - share)) + 0.3
    return Figure(100 * float(np.mean(events)), reference, tolerance, style)


def rejections(pvalues: Floats, reference: str | None = None, *, size: bool = True) -> list[Figure]:
    """Rejection rates of the tested days at both `LEVELS`; a reference reads like "5.3/0.19".

    With ``size`` the test's hypothesis is true, so every rejection is a false alarm.
    """
    tested = pvalues[~np.isnan(pvalues)]
    references = [float(each) for each in reference.split("/")] if reference else [None, None]
    return [
        replace(rate(tested < level, each), largest_size=largest if size else None)
        for level, each, largest in zip(LEVELS, references, LARGEST_SIZES, strict=True)
    ]


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    text = "/".join(f"{each.measured:z{each.style}}{'†' * each.oversized}" for each in cell)
    if cell[0].reference is not None:
        text += " (" + "/".join(f"{figure.reference:g}" for figure in cell) + ")"
    return text if all(figure.holds for figure in cell) else f"{text} MISS"
