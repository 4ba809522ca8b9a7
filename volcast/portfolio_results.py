"""A portfolio's tables and stress as DataFrames, for the verbs and the client alike."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from volcast import results
from volcast.results import Document


@dataclass(frozen=True, eq=False)
class Stress:
    """Profits are in money, and a loss is negative."""

    profit: float | None
    """From ``start`` to ``end``, if either was given."""
    contributions: pd.Series = field(repr=False)
    """Each position's part of it, worst first."""
    worst: pd.DataFrame
    """The worst past periods of each length."""
    attrs: dict[str, Any] = field(repr=False)


def scenarios(header: Document, rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each date and a column for each ticker."""
    frame = _wide(header, rows, "date", "ticker", "return")
    frame.index = pd.to_datetime(frame.index).astype("datetime64[s]")
    return frame


def covariance(header: Document, rows: pd.DataFrame) -> pd.DataFrame:
    frame = _wide(header, rows, "ticker_a", "ticker_b", "covariance")
    return frame.rename_axis(index="ticker", columns=None)


def stress(document: Document) -> Stress:
    found = results.answer(document)
    period = found["period"] or {}
    parts = {part["ticker"]: part["profit"] for part in period.pop("contributions", ())}
    worst = results.table({"data": found.pop("worst")}, "sessions").reset_index()
    return Stress(period.get("profit"), pd.Series(parts, dtype=float, name="profit"), worst, found)


def _wide(
    header: Document, rows: pd.DataFrame, index: str, columns: str, cell: str
) -> pd.DataFrame:
    """The rows run through every column of one index before the next."""
    names = pd.Index(rows[columns].unique(), name=columns)
    labels = pd.Index(rows[index].iloc[:: len(names)], name=index)
    frame = pd.DataFrame(np.reshape(rows[cell].to_numpy(), (-1, len(names))), labels, names)
    frame.attrs = results.answer(header)
    return frame
