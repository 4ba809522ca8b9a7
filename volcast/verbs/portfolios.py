"""The verbs for a book of positions. `risk` and `backtest` take one too."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from volcast import portfolio_results, results
from volcast.arguments import Data
from volcast.errors import InputError
from volcast.portfolio_results import Stress
from volcast.portfolios import tables
from volcast.portfolios.backtest import backtest, backtest_document
from volcast.portfolios.memory import Market, Portfolio
from volcast.portfolios.risk import risk, with_staleness
from volcast.portfolios.stress import stress as stressed
from volcast.quant.risk.backtest import Backtest
from volcast.requests.portfolios import (
    DEFAULT_CURRENCY,
    CovarianceOptions,
    PortfolioBacktestRequest,
    PortfolioChanges,
    PortfolioRiskOptions,
    PositionsLike,
    ScenarioOptions,
    StressOptions,
    given_positions,
)
from volcast.symbols import normalize
from volcast.tickers.answers import Document
from volcast.tickers.memory import Prices
from volcast.verbs.reading import request_of, several


def portfolio(
    prices: Mapping[str, Prices | Data],
    positions: PositionsLike,
    currency: str = DEFAULT_CURRENCY,
    name: str = "PORTFOLIO",
    **options: Any,
) -> Portfolio:
    """Market values in ``currency``, with the prices of their tickers and of any rates, by name.

    ``positions`` is a mapping, a series, or a file or table with ``symbol`` and ``value``.
    ``options`` are ``events``, and those of `read` for prices that are not read yet.
    """
    if not isinstance(prices, Mapping):
        raise InputError("invalid_request", 'Name the prices, as in {"SPY": spy, "QQQ": qqq}.')
    values, notices = given_positions(positions)
    given = {**options, "positions": values, "currency": currency}
    named, asked = several(prices, PortfolioChanges, given)
    own = asked.currency or DEFAULT_CURRENCY, asked.positions or {}
    made = Portfolio(normalize(name, "portfolio"), *own, Market(named))
    made.book()  # refuses a missing ticker or rate
    results.answer({"warnings": notices})
    return made


def scenarios(portfolio: Portfolio, **options: Any) -> pd.DataFrame:
    """Past log returns by date and ticker, scaled to the next session. ``options``: ``as_of``."""
    asked = request_of(ScenarioOptions, options)
    found = tables.scenarios(_required(portfolio).book(), portfolio.market.tracks, asked.as_of)
    return portfolio_results.scenarios(*_whole(portfolio, found))


def covariance(portfolio: Portfolio, horizon: int = 1, **options: Any) -> pd.DataFrame:
    """The mean daily covariance of close-to-close log returns. ``options``: ``as_of``."""
    asked = request_of(CovarianceOptions, {"horizon": horizon, **options})
    book, tracks = _required(portfolio).book(), portfolio.market.tracks
    found = tables.covariance(book, tracks, asked.as_of, asked.horizon)
    return portfolio_results.covariance(*_whole(portfolio, found))


def stress(portfolio: Portfolio, **options: Any) -> Stress:
    """The positions through the real returns from ``start`` to ``end``, and the worst periods.

    ``horizons`` are the lengths of those, and ``count`` says how many of each.
    """
    plan = request_of(StressOptions, options).plan()
    found = stressed(_required(portfolio).book(), portfolio.market.returns, plan)
    return portfolio_results.stress({"portfolio": portfolio.name, **found})


def risk_document(portfolio: Portfolio, options: Mapping[str, Any]) -> Document:
    """With ``positions`` among the options, those are assessed in place of the portfolio's."""
    asked = request_of(PortfolioRiskOptions, {k: v for k, v in options.items() if k != "positions"})
    other = None
    if options.get("positions") is not None:
        values, notices = given_positions(options["positions"])
        other = request_of(PortfolioChanges, {"positions": values}).positions
        results.answer({"warnings": notices})
    found = risk(portfolio.book(other), portfolio.market.tracks, *asked.parsed(), asked.as_of)
    return {"portfolio": portfolio.name, **with_staleness(found)}


def backtested(portfolio: Portfolio, options: Mapping[str, Any]) -> tuple[Document, Backtest]:
    plan = request_of(PortfolioBacktestRequest, options).plan()
    book, market = portfolio.book(), portfolio.market
    found = backtest(book, market.returns, market.whole_track, plan)
    return {"portfolio": portfolio.name, **backtest_document(book, found)}, found


def _required(portfolio: object) -> Portfolio:
    if not isinstance(portfolio, Portfolio):
        detail = f"This takes what volcast.portfolio gives, not a {type(portfolio).__name__}."
        raise InputError("invalid_request", detail)
    return portfolio


def _whole(portfolio: Portfolio, found: tables.LongTable) -> tuple[Document, pd.DataFrame]:
    header = {"portfolio": portfolio.name, **with_staleness(found.header)}
    return header, pd.DataFrame(found.rows(0, found.size))
