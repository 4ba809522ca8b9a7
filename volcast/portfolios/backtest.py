"""A portfolio's served VaR at every past close, beside RiskMetrics and historical simulation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice, some
from volcast.portfolios.book import Book
from volcast.portfolios.panel import Panel
from volcast.portfolios.stress import Returns, real_returns
from volcast.progress import Progress, unreported
from volcast.quant.arrays import Dates, Floats, Integers
from volcast.quant.risk import TailRisk
from volcast.quant.risk.backtest import FEWEST_ORIGINS, Backtest, BacktestPlan, score_warnings
from volcast.quant.risk.rivals import FEWEST_RETURNS_TO_FIT, historical, riskmetrics
from volcast.quant.risk.scoring import RiskPath, score
from volcast.tickers.answers import DEFAULT_MODEL, Document
from volcast.tickers.track import Track

MODELS = (DEFAULT_MODEL, "riskmetrics", "historical")


def backtest(
    book: Book,
    returns: Returns,
    whole_track: Callable[[str], Track],
    plan: BacktestPlan,
    progress: Progress = unreported,
) -> Backtest:
    """The positions keep their value in money from day to day, and are held over each horizon."""
    dates, moves = real_returns(book, returns)
    first = max(
        FEWEST_RETURNS_TO_FIT, int(dates.searchsorted(np.datetime64(plan.start or date.min)))
    )
    stop = int(dates.searchsorted(np.datetime64(plan.end or date.max), "right"))
    asked = range(first, min(stop, len(dates) - min(plan.horizons)))
    _require_origins(dates, len(asked))

    def read(factor: int) -> Track:
        progress(factor / len(book.symbols) / 2)
        return whole_track(book.symbols[factor])

    panel = Panel(book, dates, asked.start, plan.horizons, map(read, range(len(book.symbols))))
    origins, served = _served(panel, asked, plan, progress)
    # Before a ticker is listed it is left out, of the risk and of the profit alike.
    unknown = np.isnan(moves[:, : len(book.held)]).all(axis=1)
    moves = book.positions.moves(np.nan_to_num(moves, copy=False))
    daily = np.where(unknown, np.nan, np.expm1(moves) @ book.positions.values)
    levels = moves.cumsum(axis=0, out=moves)
    scores, paths = [], []
    for column, horizon in enumerate(plan.horizons):
        known = origins + horizon < len(dates)
        scored = origins[known]
        _require_origins(dates, len(scored))
        held = panel.listed[scored - asked.start, : len(book.held)]
        profits = (
            np.expm1(levels[scored + horizon] - levels[scored]) * held
        ) @ book.positions.values
        rivals = (
            riskmetrics(daily, horizon, plan.levels, "long", log_returns=False),
            historical(daily, horizon, plan.levels),
        )
        risks = [
            TailRisk(*served[:, known, column]),
            *(
                TailRisk(each.value_at_risk[scored], each.expected_shortfall[scored])
                for each in rivals
            ),
        ]
        for at, level in enumerate(plan.levels):
            period = dates[scored], dates[scored + horizon]
            own = RiskPath(
                DEFAULT_MODEL, horizon, level, *period, profits, profits, profits, -profits
            )
            compared = [
                replace(
                    own,
                    model=name,
                    value_at_risk=risk.value_at_risk[:, at],
                    expected_shortfall=risk.expected_shortfall[:, at],
                )
                for name, risk in zip(MODELS, risks, strict=True)
            ]
            scores += [score(path, compared[0], scored) for path in compared]
            paths += compared
    warnings = [*score_warnings(scores), *_absences(panel, origins)]
    return Backtest(scores, [], paths, warnings)


def backtest_document(book: Book, found: Backtest) -> Document:
    """As a ticker's, without the paths."""
    parts = {name: getattr(found, name) for name in ("scores", "calibration", "warnings")}
    return {
        "ticker": None,
        "side": None,
        "currency": book.currency,
        "positions": book.given,
        **parts,
    }


def _served(
    panel: Panel, asked: range, plan: BacktestPlan, progress: Progress
) -> tuple[Integers, Floats]:
    """The origins that have figures, and those: (VaR or ES, origins, horizons, levels)."""
    origins, figures = [], []
    for done, position in enumerate(asked):
        progress(0.5 + done / len(asked) / 2)
        with suppress(ConflictError):
            scene = panel.scene(position)
            loadings = [scene.simulation.loadings(scene.coming[h])[1] for h in plan.horizons]
            parts = [scene.simulation.contributions(each, plan.levels) for each in loadings]
            figures.append([[p.value_at_risk.sum(0), p.expected_shortfall.sum(0)] for p in parts])
            origins.append(position)
    _require_origins(panel.dates, len(origins))
    return np.array(origins), np.moveaxis(np.array(figures), 2, 0)


def _require_origins(dates: Dates, count: int) -> None:
    if count < FEWEST_ORIGINS:
        raise ConflictError(
            "insufficient_history",
            f"A backtest needs {FEWEST_ORIGINS} origins, each with {FEWEST_RETURNS_TO_FIT} returns "
            f"before it, its rates and a known outcome. The portfolio's {len(dates)} sessions give "
            f"{count} in this period. Upload more history, or widen the period.",
            sessions=len(dates),
            needed=max(len(dates), FEWEST_RETURNS_TO_FIT + 1) + FEWEST_ORIGINS - count,
        )


def _absences(panel: Panel, origins: Integers) -> Sequence[Notice]:
    rows, notices = origins - panel.first, []
    if later := [panel.book.symbols[at] for at in np.flatnonzero(~panel.listed[rows[0]])]:
        detail = f"Left out of the risk and the profit until its first close: {some(later)}."
        notices.append(Notice("not_yet_listed", detail))
    if ended := [panel.book.symbols[at] for at in np.flatnonzero(panel.overdue(origins[-1]))]:
        detail = (
            f"The closes of {some(ended)} end before the last origin. From there each adds to the "
            "risk and nothing to the profit, which flatters the test. Upload them, or set `end`."
        )
        notices.append(Notice("stale_members", detail))
    return notices
