"""Stress and backtests, which read each ticker's whole history and so are jobs."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any, TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work, digest
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS, RESEARCH
from app.services.portfolios.holdings import Holdings, require_portfolio
from app.services.research.studies import keep_study, new_study
from app.services.tickers.stored import read_ticker
from app.store import portfolios
from app.store.tables.risk import risk_backtest_paths, risk_backtests
from volcast.portfolios.backtest import backtest, backtest_document
from volcast.portfolios.stress import StressPlan, closing_returns, stress
from volcast.progress import portion
from volcast.quant.risk.backtest import BacktestPlan
from volcast.tickers.answers import Document
from volcast.tickers.data import TickerData
from volcast.tickers.studies import backtest_tables
from volcast.tickers.track import whole_track

T = TypeVar("T")


def stored_stress(runtime: Runtime, name: str, plan: StressPlan) -> Document | Work:
    work = Work("portfolio_stress", REQUESTS, {"portfolio": name, **asdict(plan)})
    with runtime.database.read() as connection:
        holdings = Holdings.of(connection, portfolio := require_portfolio(connection, name))
        found = portfolios.answer(connection, portfolio.id, digest(plan), holdings.source_key)
    return found or work


def run_stress(context: JobContext) -> Outcome:
    plan, reader = TypeAdapter(StressPlan).validate_python(context.job.parameters), _Reader(context)
    found = stress(reader.holdings.book, partial(reader.read, closing_returns), plan)
    result = to_jsonable_python({**reader.header(), "data_versions": reader.versions, **found})

    def save(connection: Connection) -> None:
        portfolios.lock(connection)
        if portfolios.get(connection, reader.portfolio.name) == reader.portfolio:
            keys = digest(plan), reader.holdings.source_key
            portfolios.save_answer(connection, reader.portfolio.id, *keys, result)

    return Outcome(result, save)


def backtesting(runtime: Runtime, name: str, plan: BacktestPlan) -> Work:
    with runtime.database.read() as connection:
        Holdings.of(connection, require_portfolio(connection, name)).book  # noqa: B018
    asked = {key: getattr(plan, key) for key in ("horizons", "levels", "start", "end")}
    return Work("portfolio_backtest", RESEARCH, {"portfolio": name, **asked})


def run_backtest(context: JobContext) -> Outcome:
    plan = TypeAdapter(BacktestPlan).validate_python(context.job.parameters)
    reader = _Reader(context)
    book, progress = reader.holdings.book, portion(context.progress, 0.02, 0.95)
    returns, tracks = partial(reader.read, closing_returns), partial(reader.read, whole_track)
    found = backtest(book, returns, tracks, plan, progress)
    result = {**reader.header(), **backtest_document(book, found)}
    study = new_study(context.job, None, reader.versions, result)
    return keep_study(context, risk_backtests, study, {risk_backtest_paths: backtest_tables(found)})


class _Reader:
    """The job's portfolio, and its tickers one at a time. It notes the versions that it read."""

    def __init__(self, context: JobContext) -> None:
        self._context = context
        self.versions: dict[str, int] = {}
        with context.runtime.database.read() as connection:
            self.portfolio = require_portfolio(connection, context.job.parameters["portfolio"])
            self.holdings = Holdings.of(connection, self.portfolio)

    def read(self, gather: Callable[[TickerData], T], symbol: str) -> T:
        ticker, found = read_ticker(self._context, symbol, gather)
        self.versions[symbol] = ticker.data_version
        return found

    def header(self) -> Mapping[str, Any]:
        name, version = self.portfolio.name, self.portfolio.positions_version
        return {"portfolio": name, "positions_version": version}
