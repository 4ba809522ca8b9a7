"""The verbs that describe the past: measures, jumps and intraday profiles."""

from math import isnan
from typing import Any

import pandas as pd

from volcast import results
from volcast.arguments import Data
from volcast.baskets import tables as basket_tables
from volcast.baskets.memory import Basket
from volcast.requests.baskets import BasketMeasuresOptions
from volcast.requests.common import Period, comma_list, whole_numbers
from volcast.requests.measures import (
    FieldOptions,
    PeriodicityOptions,
    SessionOptions,
    SignatureOptions,
)
from volcast.tickers import doubts, profiles, tables
from volcast.tickers.fields import TYPES
from volcast.tickers.memory import Prices
from volcast.verbs.reading import one, reported, request_of


def measure(prices: Prices | Basket | Data, **options: Any) -> pd.DataFrame:
    """Realized measures by date; for a basket, its matrices by date and ticker.

    ``options``: ``start``, ``end``, ``fields``, and the measure options such as
    ``sampling_seconds`` and ``jump_test``. A basket takes ``matrices`` and ``psd``.
    """
    if isinstance(prices, Basket):
        joint = request_of(BasketMeasuresOptions, options)
        chosen = tuple(dict.fromkeys(comma_list(joint.matrices)))
        selection = basket_tables.Selection(joint.start, joint.end, joint.psd, chosen)
        return results.matrices(prices.measure_table(selection), "data", "date")
    data, asked = one(prices, FieldOptions, options)
    found = tables.measure_table(data, asked.selection(), comma_list(asked.fields or ""))
    columns = {name: _cells(TYPES[name], values.tolist()) for name, values in found["data"].items()}
    return results.table(reported({**found, "data": columns}, data, prices), "date")


def describe(prices: Prices | Data, **options: Any) -> results.Description:
    """Descriptive statistics and correlations of daily measures. Options as `measure`."""
    data, asked = one(prices, FieldOptions, options)
    found = tables.describe_measures(data, asked.selection(), comma_list(asked.fields or ""))
    return results.description(reported(found, data, prices))


def jumps(prices: Prices | Data, **options: Any) -> pd.DataFrame:
    """A row for each intraday jump. ``options``: ``start``, ``end`` and the measure options."""
    data, asked = one(prices, SessionOptions, options)
    return results.jumps(reported(tables.jump_table(data, asked.selection()), data, prices))


def jump_summary(prices: Prices | Data, **options: Any) -> dict[str, Any]:
    """Each part's share of total variation, and the jump activity index. Options as `jumps`."""
    data, asked = one(prices, SessionOptions, options)
    return results.answer(reported(tables.jump_summary(data, asked.selection()), data, prices))


def doubtful_moves(prices: Prices | Data, **options: Any) -> pd.DataFrame:
    """Each move in doubt or taken out, with its evidence. ``options``: ``start`` and ``end``."""
    data, asked = one(prices, Period, options)
    found = doubts.doubtful_moves(data, asked.start, asked.end)
    return results.table(reported(found, data, prices), "date")


def periodicity(prices: Prices | Data, **options: Any) -> pd.DataFrame:
    """Volatility by slot of the day, relative to the day's.

    ``options``: ``sampling_seconds``, ``periodicity_window`` and ``as_of``.
    """
    data, asked = one(prices, PeriodicityOptions, options)
    found = profiles.periodicity(data, **asked.model_dump())
    return results.table(reported(found, data, prices), "slot")


def signature(prices: Prices | Data, **options: Any) -> pd.DataFrame:
    """Mean realized variance by sampling interval. ``options``: ``intervals, start, end``."""
    data, asked = one(prices, SignatureOptions, options)
    intervals = whole_numbers("intervals", asked.intervals, 86_400) if asked.intervals else None
    found = profiles.signature(data, intervals, asked.start, asked.end)
    return results.table(reported(found, data, prices), "sampling_seconds")


def _cells(kind: type, values: list[Any]) -> list[Any]:
    """Arrays hold counts and flags as floats, with NaN where they are unknown."""
    if kind not in (int, bool):
        return values
    return [None if isnan(value) else kind(value) for value in values]
