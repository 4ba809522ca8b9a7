"""The API's documents as DataFrames and frozen results, for the verbs and the client alike.

A member that is not known here becomes a column, if it is in a row, or else goes to ``attrs``.
``attrs`` holds JSON values only, with dates as text, because pandas writes it into Parquet files.
"""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import from_json, to_json

from volcast.notices import VolcastWarning, some

Document = Mapping[str, Any]

_DATES = ("date", "start", "end", "origin", "as_of", "session")
_INSTANTS = ("at", "after")
_TEXTS = ("reason", "split")
_QUANTILES = ("0.05", "0.25", "0.5", "0.75", "0.95")
_RISKS = ("value_at_risk", "expected_shortfall")
_PATH_KEYS = ("ticker", "other", "model", "horizon", "level", "origin", "member")
# These give a table with no rows its columns.
_JUMPS = ("date", "time", "size", "variation", "statistic", "pvalue")
_FORECASTS = ("model", "horizon", "origin", "forecast", "actual", "guarded")
_WEIGHTS = ("model", "horizon", "origin", "member", "weight")


@dataclass(frozen=True, eq=False)
class Description:
    """Daily measures summed up. Both tables have a row for each measure."""

    statistics: pd.DataFrame
    correlations: pd.DataFrame
    attrs: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Fit:
    """In-sample regressions. ``fits`` has a row for each; the other tables, for each term."""

    fits: pd.DataFrame
    coefficients: pd.DataFrame
    wald_tests: pd.DataFrame = field(repr=False)
    failures: pd.DataFrame = field(repr=False)
    attrs: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Models compared out of sample. A table that does not apply has no rows."""

    scores: pd.DataFrame
    forecasts: pd.DataFrame = field(repr=False)
    """Each model's forecast at each origin, beside what was realized."""
    weights: pd.DataFrame = field(repr=False)
    """Of the members of each average."""
    pairs: pd.DataFrame = field(repr=False)
    failures: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    """Over several tickers."""
    entries: pd.DataFrame = field(repr=False)
    """The scores of each entry of a basket's matrix."""
    attrs: dict[str, Any] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Backtest:
    """Value at risk at each past close, and how it fared."""

    scores: pd.DataFrame
    calibration: pd.DataFrame = field(repr=False)
    path: pd.DataFrame = field(repr=False)
    attrs: dict[str, Any] = field(repr=False)


def plain(document: object) -> Any:
    """The value as a client receives it: lists and dicts, dates as text, and null for NaN."""
    return from_json(to_json(document, inf_nan_mode="null", fallback=lambda value: value.tolist()))


def answer(document: Document) -> dict[str, Any]:
    """A plain copy of the document, after raising a Python warning for each of its own."""
    found: dict[str, Any] = plain(document)
    found.pop("next", None)
    for notice in found.get("warnings", ()):
        _warn(notice, notice.get("ticker"))
    for failure in found.get("failures", ()):
        names = " ".join(filter(None, (failure.get("ticker"), failure.get("model"))))
        _warn(failure, f"{names} was left out")
    for report in found.get("uploads", ()):
        for notice in report["warnings"]:
            _warn(notice, report["ticker"])
    return found


def table(document: Document, index: str) -> pd.DataFrame:
    """A table with a row for each value of ``index``, such as measures by date."""
    found = answer(document)
    return _with(found, _frame(found.pop("data"), [index]).set_index(index))


def listing(document: Document, index: str) -> pd.DataFrame:
    """The same for things that are only listed, whose own warnings stay in their rows."""
    return table({"data": document["data"]}, index)


def of_many(document: Document, *index: str) -> pd.DataFrame:
    """By ticker and ``index``. A Python warning names the tickers that each code is about."""
    found = dict(document)
    rows = [_with_flat_quantiles(row) if "quantiles" in row else row for row in found.pop("data")]
    own = {row["ticker"]: row.get("warnings", ()) for row in rows}
    notices = [each | {"ticker": ticker} for ticker in own for each in own[ticker]]
    notices += [*found["unavailable"], *(each for each in found["warnings"] if "ticker" in each)]
    by_code: dict[str, list[Document]] = {}
    for notice in notices:
        by_code.setdefault(notice["code"], []).append(notice)
    for first, *others in by_code.values():
        also = f" Also {some([each['ticker'] for each in others])}." if others else ""
        _warn({**first, "detail": first["detail"] + also}, first["ticker"])
    keys = ["ticker", *index]
    return _with(found, _frame(rows, keys).set_index(keys).sort_index())


def jumps(document: Document) -> pd.DataFrame:
    found = answer(document)
    frame = _frame(found.pop("data"), _JUMPS)
    return _with(found, frame.assign(time=_instants(frame["time"])))


def forecast(document: Document) -> pd.DataFrame:
    """By horizon. Each horizon's regression is in ``attrs["fits"]``."""
    found = answer(document)
    rows = found.pop("forecasts")
    found["fits"] = [{"horizon": row["horizon"], **row.pop("fit")} for row in rows]
    return _with(found, _frame(map(_with_flat_quantiles, rows)).set_index("horizon"))


def risk(document: Document) -> pd.DataFrame:
    """A row for each horizon and level. A member's part is a column like ``value_at_risk:SPY``."""
    found = answer(document)
    rows = found.pop("risk")
    parts = [
        {
            f"{name}:{part['ticker']}": part[name]
            for part in row.pop("contributions", ())
            for name in _RISKS
        }
        for row in rows
    ]
    # As one block, since a portfolio has thousands of them.
    shares = pd.DataFrame(np.array([list(each.values()) for each in parts]), columns=list(parts[0]))
    return _with(found, pd.concat([_frame(rows, ("horizon", "level", *_RISKS)), shares], axis=1))


def matrices(document: Document, member: str, index: str) -> pd.DataFrame:
    """A basket's rows by ``index`` and ticker: ``frame["covariance"].loc[5]`` is one matrix."""
    found = answer(document)
    frame, tickers = _frame(found.pop(member), [index]), found["tickers"]
    size = len(tickers)
    repeated = frame.iloc[np.arange(len(frame)).repeat(size)].reset_index(drop=True)
    columns: dict[tuple[str, str], Any] = {}
    for name in frame.columns.drop(index):
        if not (depth := _depth(frame[name])):
            columns[name, ""] = repeated[name]
            continue
        missing = np.full((size,) * depth, np.nan)
        cells = [cell if isinstance(cell, list) else missing for cell in frame[name]]
        values = np.array(cells, dtype=float).reshape(len(repeated), -1)
        for column, ticker in enumerate(tickers if depth == 2 else [""]):
            columns[name, ticker] = values[:, column]
    labels = pd.MultiIndex.from_product([frame[index], tickers], names=[index, "ticker"])
    return _with(found, pd.DataFrame(columns).set_axis(labels))


def description(document: Document) -> Description:
    found = answer(document)
    statistics = _frame(found.pop("statistics")).set_index("field")
    correlations = pd.DataFrame(
        found.pop("correlations"), statistics.index, statistics.index, float
    )
    return Description(statistics, correlations, found)


def fit(document: Document) -> Fit:
    found = answer(document)
    fits = found.pop("fits")

    def terms(member: str) -> pd.DataFrame:
        return _frame(
            {**{key: each[key] for key in ("model", "horizon", "entry") if key in each}, **row}
            for each in fits
            for row in each.pop(member, ())
        )

    coefficients, wald_tests = terms("coefficients"), terms("wald_tests")
    return Fit(_frame(fits), coefficients, wald_tests, _frame(found.pop("failures", ())), found)


def evaluation(
    document: Document, forecasts: Iterable[Document], weights: Iterable[Document]
) -> Evaluation:
    found = answer(document)
    several = bool(found.get("summary") or found.get("basket"))
    tables = ("scores", "pairs", "failures", "summary", "entries")
    return Evaluation(
        **{name: _frame(found.pop(name, None) or ()) for name in tables},
        forecasts=_path(forecasts, _FORECASTS, several),
        weights=_path(weights, _WEIGHTS, several),
        attrs=found,
    )


def backtest(document: Document, path: Iterable[Document]) -> Backtest:
    found = answer(document)
    scores, calibration = _frame(found.pop("scores")), _frame(found.pop("calibration"))
    return Backtest(scores, calibration, _path(path, (), several=False), found)


def _with_flat_quantiles(row: dict[str, Any]) -> dict[str, Any]:
    for level, value in (row.pop("quantiles") or dict.fromkeys(_QUANTILES)).items():
        row[f"quantile_{level.removeprefix('0.'):0<2}"] = value
    return row


def _warn(notice: Document, subject: str | None) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("volcast."):
        frame, level = frame.f_back, level + 1
    detail = f"{subject}: {notice['detail']}" if subject else notice["detail"]
    warnings.warn(VolcastWarning(notice["code"], detail), stacklevel=level)


def _with(attrs: dict[str, Any], frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs = attrs
    return frame


def _frame(rows: Iterable[Document], leading: Sequence[str] = ()) -> pd.DataFrame:
    """From rows, or from a dict of columns."""
    frame = pd.DataFrame(rows if isinstance(rows, dict) else list(rows))
    names = dict.fromkeys((*leading, *frame.columns))
    frame = frame.reindex(columns=list(names))
    return pd.DataFrame({name: _typed(name, frame[name]) for name in names})


def _typed(name: str, values: pd.Series) -> pd.Series:
    """A date is told by the last word of its name; a column of nulls is taken for numbers."""
    words = (name, name.rpartition("_")[2])
    known = values.dropna()
    if known.empty or isinstance(known.iloc[0], str):
        if any(word in _DATES for word in words):
            return pd.to_datetime(values, format="ISO8601").astype("datetime64[s]")
        if any(word in _INSTANTS for word in words):
            return _instants(values)
        return values.astype(float if known.empty and words[1] not in _TEXTS else "str")
    if values.dtype == object and isinstance(known.iloc[0], bool):
        return values.astype("boolean")
    return values


def _instants(values: pd.Series) -> pd.Series:
    return pd.to_datetime(values, format="ISO8601", utc=True).astype("datetime64[us, UTC]")


def _depth(cells: pd.Series) -> int:
    """1 for a column of vectors of numbers, 2 for one of matrices, and 0 for any other."""
    value, depth = next((cell for cell in cells if isinstance(cell, list) and cell), None), 0
    while isinstance(value, list) and value:
        value, depth = value[0], depth + 1
    return depth if isinstance(value, int | float) else 0


def _path(rows: Iterable[Document], columns: Sequence[str], several: bool) -> pd.DataFrame:
    frame = _frame(plain(rows), columns)
    if not several:
        frame = frame.drop(columns="ticker", errors="ignore")
    keys = [key for key in _PATH_KEYS if key in frame]
    return frame[[*keys, *frame.columns.drop(keys)]].sort_values(keys, ignore_index=True)
