"""Backtests the served risk on real series, and writes the tables in docs/risk.md."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.markets import CLASSES, STOCKS
from benchmarks.accuracy.ratios import geometric_mean
from benchmarks.accuracy.series import LONG
from benchmarks.pages import table, write_tables
from volcast.quant.risk.backtest import RIVALS, BacktestPlan
from volcast.tickers.gathering import gather_history
from volcast.tickers.memory import Prices
from volcast.tickers.studies import backtest_material, backtest_risk

HORIZONS, LEVELS = (1, 10, 22), (0.95, 0.975, 0.99)
COLUMNS = (
    *("origins", "in the 5%-95% band", "r² / total variance", "over 95% VaR", "over 99% VaR"),
    *("loss / 97.5% ES", "quantile loss / RiskMetrics'", "/ GJR-GARCH's"),
    "/ GJR-GARCH's at 99%",
)

Result = dict[str, Any]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds bars/, daily/ and markets/")
    write_tables("risk.md", _tables(parser.parse_args().folder))


def _tables(folder: Path) -> dict[str, str]:
    groups = {
        each.name: [_backtest(prices, start=each.cut) for prices in each.scored(folder)]
        for each in CLASSES
        if each.priced
    }
    long = [s.read(folder) for s in LONG if not s.columns or "close:" in s.columns]
    groups["long index series"] = list(map(_backtest, long))
    groups["the same, held short"] = [_backtest(prices, side="short") for prices in long]
    stocks = list(STOCKS.scored(folder))
    unaware = [_backtest(replace(p, known_events=()), (1,), start=STOCKS.cut) for p in stocks]
    earnings = _around_earnings(stocks, groups[STOCKS.name], unaware)
    return {"horizons": _pooled(groups), "earnings": earnings}


def _backtest(prices: Prices, horizons: tuple[int, ...] = HORIZONS, **options: Any) -> Result:
    plan = BacktestPlan(horizons, LEVELS, **options)
    found = backtest_risk(backtest_material(prices, plan), plan)
    return {
        "scores": list(map(asdict, found.scores)),
        "calibration": list(map(asdict, found.calibration)),
        "daily at 99%": {p.model: p for p in found.paths if (p.horizon, p.level) == (1, 0.99)},
    }


def _around_earnings(stocks: list[Prices], aware: list[Result], unaware: list[Result]) -> str:
    """How often the one-session 99% VaR is exceeded on earnings days, and on the others."""
    every_event = (gather_history(prices, ()).events for prices in stocks)
    earnings = [events.sessions[events.kinds == "earnings"] for events in every_event]

    def row(label: str, model: str, results: list[Result]) -> list[str]:
        paths = [each["daily at 99%"][model] for each in results]
        exceeded = np.concatenate([path.exceptions for path in paths])
        held = np.concatenate(list(map(np.isin, (path.ends for path in paths), earnings)))
        return [
            label,
            *(f"{exceeded[days].mean():.2%} of {days.sum()}" for days in (held, ~held)),
        ]

    rows = [row("`auto`", "auto", aware), row("`auto`, told of no events", "auto", unaware)]
    rows += [row(f"`{name}`", name, aware) for name in RIVALS]
    return table(["one-session 99% VaR", "exceeded on earnings days", "on other days"], rows)


def _pooled(groups: dict[str, list[Result]]) -> str:
    rows = [
        [name, str(horizon), *_cells(results, horizon)]
        for name, results in groups.items()
        for horizon in HORIZONS
    ]
    return table(["series", "sessions held", *COLUMNS], rows)


def _cells(results: list[Result], horizon: int) -> list[str]:
    """Means over the series; the quantile losses' ratios also over the levels."""

    def values(part: str, field: str, **equal: object) -> list[float]:
        wanted = {"horizon": horizon, **equal}.items()
        return [row[field] for each in results for row in each[part] if wanted <= row.items()]

    def served(field: str, level: float) -> float:
        found = values("scores", field, model="auto", level=level)
        return float(np.mean([value for value in found if value is not None]))

    rivals = [geometric_mean(values("scores", "quantile_loss_ratio", model=m)) for m in RIVALS]
    rivals.append(
        geometric_mean(values("scores", "quantile_loss_ratio", model=RIVALS[1], level=0.99))
    )
    return [
        str(sum(values("calibration", "n"))),
        f"{np.mean(values('calibration', 'band_coverage')):.1%}",
        f"{np.mean(values('calibration', 'total_variance_ratio')):.2f}",
        f"{served('exception_rate', 0.95):.2%}",
        f"{served('exception_rate', 0.99):.2%}",
        f"{served('shortfall_ratio', 0.975):.2f}",
        *(f"{1 / ratio:.3f}" for ratio in rivals),
    ]


if __name__ == "__main__":
    main()
