"""Backtests the served risk on real series, and writes the tables in docs/risk.md."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.accuracy.ratios import geometric_mean
from benchmarks.accuracy.series import FUNDS, LONG
from benchmarks.pages import table, write_tables
from volcast.market.source import UploadOptions
from volcast.quant.risk.backtest import RIVALS, BacktestPlan
from volcast.tickers.memory import Prices, load_all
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
    parser.add_argument(
        "folder", type=Path, help="holds bars/ and daily/, as docs/accuracy.md lists"
    )
    parser.add_argument("--stocks", type=Path, help="daily bars with a symbol column")
    given = parser.parse_args()
    write_tables("risk.md", _tables(given.folder, given.stocks))


def _tables(folder: Path, stocks: Path | None) -> dict[str, str]:
    priced = [s for s in (*LONG, *FUNDS) if not s.columns or "close:" in s.columns]
    prices = {series.name: series.read(folder) for series in priced}
    whole = {name: _backtest(each) for name, each in prices.items()}
    long = [series.name for series in priced if series in LONG]
    later = {name: _backtest(prices[name], start=whole[name]["middle"]) for name in long}
    shorts = [_backtest(prices[name], side="short") for name in long]
    daily_rows = [[name, *_cells([result], 1)] for name, result in whole.items()]
    daily_rows[len(long) : len(long)] = [
        [f"{name}, later half", *_cells([result], 1)] for name, result in later.items()
    ]
    groups = {
        "long series": [whole[name] for name in long],
        "long series, later half": list(later.values()),
        "long series, held short": shorts,
        "funds": [result for name, result in whole.items() if name not in long],
    }
    tables = {"one-session": table(["series", *COLUMNS], daily_rows), "horizons": _pooled(groups)}
    if stocks:
        seasoned = [p for p in load_all(stocks, UploadOptions()) if len(p.entries) >= 1000]
        tables["stocks"] = _pooled({"stocks": list(map(_backtest, seasoned))})
    return tables


def _backtest(prices: Prices, **options: Any) -> Result:
    plan = BacktestPlan(HORIZONS, LEVELS, **options)
    found = backtest_risk(backtest_material(prices, plan), plan)
    origins = found.paths[0].origins
    return {
        "scores": list(map(asdict, found.scores)),
        "calibration": list(map(asdict, found.calibration)),
        "middle": origins[len(origins) // 2].item(),
    }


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
