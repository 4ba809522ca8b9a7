"""Backtests books of stocks, indices and one simulated price; writes docs/portfolios.md."""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from itertools import chain, combinations
from pathlib import Path

import numpy as np
import pandas as pd

import volcast
from benchmarks.accuracy.ratios import geometric_mean
from benchmarks.pages import table, write_tables
from tests.portfolios.markets import Z99, prices, sessions, walk
from volcast.portfolios.backtest import MODELS, backtest
from volcast.portfolios.memory import Market
from volcast.quant.arrays import Dates, Floats
from volcast.quant.risk.backtest import Backtest, BacktestPlan

HORIZONS, LEVEL, BOOKS_OF_A_KIND = (1, 10), 0.99, 3
LATER = np.datetime64(date(2014, 1, 1))
INDICES = {"SPX": "XNYS", "FTSE": "XLON", "DAX": "XETR", "GBPUSD": "FX"}

Generator = np.random.Generator
KINDS: dict[str, Callable[[Generator], np.ndarray]] = {
    "long, 70 names": lambda rng: rng.lognormal(0, 0.5, 70),
    "concentrated, 5 to 30": lambda rng: rng.lognormal(0, 0.5, rng.choice([5, 10, 20, 30])),
    "market-neutral, 60": lambda _: np.repeat([1.0, -1.0], 30),
    "five pairs": lambda _: np.repeat([1.0, -1.0], 5),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds markets/, as docs/accuracy.md lists it")
    parser.add_argument("--only", choices=list(TABLES), help="write just this table")
    asked = parser.parse_args()
    warnings.simplefilter("ignore", volcast.VolcastWarning)
    for name in [asked.only] if asked.only else TABLES:
        write_tables("portfolios.md", {name: TABLES[name](asked.folder / "markets")})


def books(names: Sequence[str]) -> Iterator[tuple[str, dict[str, float]]]:
    rng = np.random.default_rng(0)
    for kind, draw in KINDS.items():
        for _ in range(BOOKS_OF_A_KIND):
            values = draw(rng)
            held = rng.choice(names, len(values), replace=False)
            yield kind, dict(zip(held.tolist(), values.tolist(), strict=True))


def cells(tests: Sequence[Backtest], horizon: int, since: np.datetime64 | None = None) -> list[str]:
    """The share of exceptions, and the quantile loss over each rival's: means over the books."""
    rates, ratios = [], []
    for test in tests:
        own, *rivals = (path for path in test.paths if path.horizon == horizon)
        rows = own.origins >= (since or own.origins[0])
        rates.append(own.exceptions[rows].mean())
        loss = own.quantile_losses[rows].mean()
        ratios.append([loss / rival.quantile_losses[rows].mean() for rival in rivals])
    return [
        f"{np.mean(rates):.2%}",
        *(f"{geometric_mean(r):.3f}" for r in zip(*ratios, strict=True)),
    ]


def _stocks(markets: Path) -> str:
    """Of every second name."""
    bars = list(pd.read_parquet(markets / "stocks_ohlc.parquet").groupby("symbol"))[1::2]
    market = Market({str(name): volcast.read(rows, ticker=str(name)) for name, rows in bars})
    return stock_table(_by_kind(market))


def stock_table(tests: Mapping[str, Sequence[Backtest]]) -> str:
    rows = [
        [kind, str(horizon), *cells(own, horizon), *cells(own, horizon, LATER)[:2]]
        for horizon in HORIZONS
        for kind, own in {**tests, "all": [*chain(*tests.values())]}.items()
    ]
    header = (
        *("book", "sessions held", "over 99% VaR", "loss / RiskMetrics'"),
        *("/ historical's", "from 2014: over VaR", "loss / RiskMetrics'"),
    )
    return table(header, rows)


def _by_kind(market: Market) -> Mapping[str, list[Backtest]]:
    plan, tracks = BacktestPlan(HORIZONS, (LEVEL,)), cache(market.whole_track)
    tests: dict[str, list[Backtest]] = {kind: [] for kind in KINDS}
    for kind, positions in books(sorted(market.tickers)):
        tests[kind].append(backtest(market.book(positions, None), market.returns, tracks, plan))
    return tests


def _indices(markets: Path) -> str:
    members = {
        name: volcast.read(
            markets / "bars" / f"{name}.parquet",
            ticker=name,
            calendar=calendar,
            currency="GBP" if name == "FTSE" else None,
        )
        for name, calendar in INDICES.items()
    }
    market, plan, rows = Market(members), BacktestPlan(HORIZONS, (LEVEL,)), []
    tracks = cache(market.whole_track)
    for label, positions in (
        ("long all three", {"SPX": 1, "FTSE": 1, "DAX": 1}),
        ("S&P against FTSE", {"SPX": 1, "FTSE": -1}),
        ("DAX against S&P", {"DAX": 1, "SPX": -1}),
    ):
        test = backtest(market.book(positions, "USD"), market.returns, tracks, plan)
        rows += [
            [label, str(s.horizon), str(s.n), f"{s.kupiec_pvalue:.2f}", *cells([test], s.horizon)]
            for s in test.scores
            if s.model == "auto"
        ]
    header = ("book", "sessions held", "origins", "Kupiec's p", "over 99% VaR")
    return table([*header, "loss / RiskMetrics'", "/ historical's"], rows)


def _one_price(_: Path) -> str:
    """A hedge is open in the hours that lie in one leg's holding period and not in the other's."""
    volatility, ratios = 0.015, defaultdict(list)
    plan = BacktestPlan(HORIZONS, (LEVEL,), start=date(2023, 6, 1))
    for seed in range(3):
        members = {name: prices(walk(volatility, seed), name) for name in ("XNYS", "XLON", "XTKS")}
        market = volcast.portfolio(members, {"XNYS": 1}).market
        tracks = cache(market.whole_track)
        for pair in combinations(members, 2):
            book = market.book(dict(zip(pair, (1, -1), strict=True)), None)
            for path in backtest(book, market.returns, tracks, plan).paths[:: len(MODELS)]:
                start, end = (
                    np.array([_last_closes(name, days) for name in pair])
                    for days in (path.origins, path.ends)
                )
                both = np.maximum(end.min(axis=0) - start.max(axis=0), 0)
                truth = Z99 * volatility * np.sqrt((end - start).sum(axis=0) - 2 * both)
                ratios[" against ".join(pair), path.horizon] += list(path.value_at_risk / truth)
    rows = [
        [
            *(pair, str(horizon), f"{np.median(found):.2f}"),
            "{:.2f} to {:.2f}".format(*np.quantile(found, [0.05, 0.95])),
            f"{np.mean(np.abs(np.array(found) - 1) <= 0.25):.0%}",
        ]
        for (pair, horizon), found in ratios.items()
    ]
    return table(("hedge", "sessions held", "VaR / truth", "9 in 10 days", "within 25%"), rows)


def _last_closes(calendar: str, dates: Dates) -> Floats:
    """In days."""
    closes = sessions(calendar)["close"]
    elapsed = (closes - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)
    return elapsed.to_numpy()[closes.index.searchsorted(pd.DatetimeIndex(dates), "right") - 1]


TABLES = {"stocks": _stocks, "indices": _indices, "one-price": _one_price}

if __name__ == "__main__":
    main()
