"""The verbs that look ahead from one close: the forecast, and value at risk."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from volcast import results
from volcast.arguments import Data, Horizons, Levels, Model
from volcast.baskets import forecasting as basket_forecasting
from volcast.baskets.memory import Basket
from volcast.baskets.weights import positions
from volcast.portfolios import risk as portfolio_risk
from volcast.portfolios.memory import Portfolio
from volcast.quant.covariance import models as basket_models
from volcast.quant.models import resolve_model
from volcast.quant.models.forecaster import check_window
from volcast.quant.risk import LONGEST_RISK_HORIZON
from volcast.requests.baskets import BasketForecastOptions, BasketRiskOptions, parse_weights
from volcast.requests.common import LONGEST_HORIZON, whole_numbers
from volcast.requests.forecasts import ForecastOptions, ForecastRequest
from volcast.requests.risk import RiskOptions, confidence_levels
from volcast.tickers import forecasting
from volcast.tickers import risk as ticker_risk
from volcast.tickers.answers import Document, with_staleness
from volcast.tickers.memory import Prices
from volcast.verbs.portfolios import risk_document
from volcast.verbs.reading import one, reported, request_of


def forecast(
    prices: Prices | Basket | Data,
    model: Model = "auto",
    horizons: Horizons | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The mean daily variance over each horizon; for a basket, the covariance matrix.

    ``model`` is a name or, for a ticker, ``{name, label, ...options}``. ``horizons`` are in
    sessions, by default 1, 5, 22 and 66. ``options``: ``as_of``, ``window``, a basket's ``psd``.
    A ticker also takes ``until``, a date in place of ``horizons``, and ``daily=True``, which puts
    each coming session's own variance in ``attrs["daily"]``.
    """
    given = {"model": model, "horizons": horizons, **options}
    if isinstance(prices, Basket):
        found = _basket_forecast(prices, request_of(BasketForecastOptions, given))
        return results.matrices(found, "forecasts", "horizon")
    # Only the route that starts a job takes a whole specification.
    kind: Any = ForecastRequest if isinstance(model, Mapping) else ForecastOptions
    data, asked = one(prices, kind, given)
    return results.forecast(reported(forecast_document(data, asked), data, prices))


def risk(
    prices: Prices | Basket | Portfolio | Data,
    horizons: Horizons | None = None,
    levels: Levels | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Value at risk and expected shortfall over each whole horizon, as fractions of the position.

    By default at 1, 5, 10 and 22 sessions and 95%, 97.5% and 99%. ``options``: ``as_of``, and
    ``side`` for a ticker or ``weights`` for a basket, whose losses are in the weights' unit.
    A portfolio's are in money, and ``positions`` tries others in place of its own.
    """
    given = {"horizons": horizons, "levels": levels, **options}
    if isinstance(prices, Portfolio):
        return results.risk(risk_document(prices, given))
    if isinstance(prices, Basket):
        return results.risk(_basket_risk(prices, request_of(BasketRiskOptions, given)))
    data, asked = one(prices, RiskOptions, given)
    request = ticker_risk.RiskRequest(*_horizons_and_levels(asked), (asked.side,), asked.as_of)
    made = ticker_risk.risk(data, request)
    found = with_staleness(made.document(data.settings.symbol, request), made.stale_after)
    return results.risk(reported(found, data, prices))


def forecast_document(prices: Prices, asked: ForecastOptions | ForecastRequest) -> Document:
    """The forecast as the API serves it, less what only a store knows."""
    horizons: Sequence[int]
    if isinstance(asked, ForecastOptions):
        horizons = whole_numbers("horizons", asked.horizons, LONGEST_HORIZON)
    else:
        horizons = asked.horizons
    model = resolve_model(asked.model)
    request = forecasting.ForecastRequest(
        model, tuple(horizons), asked.window, asked.as_of, asked.until, asked.daily
    )
    made = forecasting.forecast(prices, request)
    return with_staleness(made.document(prices.settings.symbol), made.stale_after)


def _basket_forecast(basket: Basket, asked: BasketForecastOptions) -> Document:
    horizons = whole_numbers("horizons", asked.horizons, LONGEST_HORIZON)
    check_window(asked.window)
    model = basket_models.resolve_model({"name": asked.model, "psd": asked.psd})
    data = basket.data(asked.as_of, model.sessions_needed(max(horizons), asked.window))
    return basket.served(basket_forecasting.forecast(data, model, horizons, asked.window))


def _basket_risk(basket: Basket, asked: BasketRiskOptions) -> Document:
    weights, market = positions(basket.symbols, parse_weights(asked.weights)), basket.market
    book, wanted = market.book(weights, None), _horizons_and_levels(asked)
    found = portfolio_risk.with_staleness(
        portfolio_risk.risk(book, market.tracks, *wanted, asked.as_of)
    )
    return {"basket": basket.name, "tickers": basket.symbols, "weights": weights, **found}


def _horizons_and_levels(
    asked: RiskOptions | BasketRiskOptions,
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    horizons = whole_numbers("horizons", asked.horizons, LONGEST_RISK_HORIZON)
    return horizons, confidence_levels(asked.levels)
