"""The served VaR at every past close, scored beside RiskMetrics and GJR-GARCH."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.progress import Progress, unreported
from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.models import History, Model
from volcast.quant.models.forecaster import read_by
from volcast.quant.models.windows import forward_mean
from volcast.quant.risk.outlook import Outlook
from volcast.quant.risk.rivals import FEWEST_RETURNS_TO_FIT, gjr_garch, riskmetrics
from volcast.quant.risk.scoring import Calibration, RiskPath, RiskScore, calibration, score
from volcast.quant.risk.tails import FEWEST_RESIDUALS, Side, TailRisk, tail_risk
from volcast.quant.risk.total import require_closes

RIVALS = ("riskmetrics", "gjr-garch")
FEWEST_ORIGINS = 50

# With fewer expected exceptions, the tests' chi-square p-values are rough and their power slight.
_FEW_EXCEPTIONS = 5


@dataclass(frozen=True)
class BacktestPlan:
    horizons: tuple[int, ...] = (1,)
    levels: tuple[float, ...] = (0.95, 0.975, 0.99)
    side: Side = "long"
    start: date | None = None
    end: date | None = None
    """The first and last origins."""
    refit: int = 66


@dataclass(frozen=True)
class Backtest:
    scores: list[RiskScore]
    calibration: list[Calibration]
    paths: list[RiskPath]
    warnings: list[Notice]


def backtest(
    model: Model,
    history: History,
    plan: BacktestPlan,
    progress: Progress = unreported,
) -> Backtest:
    """All models of a horizon are scored on the same origins."""
    require_closes(history := read_by(model, history))
    asked = history.between(plan.start, plan.end)
    outlook = Outlook(model, history, first=min(asked.start, len(history) - 1))
    returns = outlook.returns
    ready = np.isfinite(returns).cumsum() >= FEWEST_RETURNS_TO_FIT
    ready[: asked.start] = ready[asked.stop :] = False
    _require_origins(history, ready & np.isfinite(forward_mean(returns, max(plan.horizons))), plan)

    garch = gjr_garch(
        returns[: asked.stop], plan.refit, lambda share: progress(share / 2), asked.start
    )
    ready[: asked.stop] &= np.isfinite(garch.next_variance)
    for origin in np.flatnonzero(ready).tolist():
        ready[origin] = len(outlook.residuals(origin)) >= FEWEST_RESIDUALS
    scores, calibrations, paths = [], [], []
    for done, horizon in enumerate(plan.horizons):
        progress(0.5 + done / len(plan.horizons) / 2)
        scored = ready & np.isfinite(
            forward_mean(returns, horizon) + outlook.total_variance(horizon)
        )
        _require_origins(history, scored, plan)
        origins = np.flatnonzero(scored)
        rivals = (
            riskmetrics(returns, horizon, plan.levels, plan.side),
            garch.risk(horizon, plan.levels, plan.side),
        )
        risks = {model.label: _served(outlook, horizon, origins, plan)}
        risks |= {name: _at(risk, origins) for name, risk in zip(RIVALS, rivals, strict=True)}
        for column in range(len(plan.levels)):
            compared = _paths(outlook, risks, horizon, origins, plan, column)
            scores += [score(path, compared[0], origins) for path in compared]
            paths += compared
        calibrations.append(calibration(outlook, horizon, origins))
    return Backtest(scores, calibrations, paths, score_warnings(scores, garch.unconverged))


def _require_origins(history: History, scored: Flags, plan: BacktestPlan) -> None:
    if (count := int(scored.sum())) >= FEWEST_ORIGINS:
        return
    lacking = FEWEST_RETURNS_TO_FIT + FEWEST_ORIGINS + max(plan.horizons) - len(history)
    raise ConflictError(
        "insufficient_history",
        f"A backtest needs {FEWEST_ORIGINS} origins, each with {FEWEST_RETURNS_TO_FIT} "
        f"close-to-close returns before it and a known outcome. The {len(history)} usable sessions "
        f"give {count} in this period. Upload more history, or widen the period.",
        sessions=len(history),
        needed=len(history) + max(lacking, FEWEST_ORIGINS - count),
    )


def _served(outlook: Outlook, horizon: int, origins: Integers, plan: BacktestPlan) -> TailRisk:
    volatility = np.sqrt(horizon * outlook.total_variance(horizon))
    risks = [
        tail_risk(outlook.residuals(t), volatility[t], plan.levels, plan.side) for t in origins
    ]
    return TailRisk(
        np.array([risk.value_at_risk for risk in risks]),
        np.array([risk.expected_shortfall for risk in risks]),
    )


def _at(risk: TailRisk, origins: Integers) -> TailRisk:
    return TailRisk(risk.value_at_risk[origins], risk.expected_shortfall[origins])


def _paths(
    outlook: Outlook,
    risks: dict[str, TailRisk],
    horizon: int,
    origins: Integers,
    plan: BacktestPlan,
    column: int,
) -> list[RiskPath]:
    """Each model's path at one level."""
    dates = outlook.history.dates
    # A position held into a halt bears the whole move.
    moves = forward_mean(outlook.history.optional("return"), horizon)
    realized: Floats = np.expm1(horizon * moves[origins])
    return [
        RiskPath(
            model=name,
            horizon=horizon,
            level=plan.levels[column],
            origins=dates[origins],
            ends=dates[origins + horizon],
            value_at_risk=risk.value_at_risk[:, column],
            expected_shortfall=risk.expected_shortfall[:, column],
            returns=realized,
            losses=-realized if plan.side == "long" else realized,
        )
        for name, risk in risks.items()
    ]


def score_warnings(scores: list[RiskScore], unconverged: int = 0) -> list[Notice]:
    warnings = []
    thin = {(s.horizon, s.level) for s in scores if s.n_tested * (1 - s.level) < _FEW_EXCEPTIONS}
    if thin:
        listed = "; ".join(f"horizon {horizon} at {level:g}" for horizon, level in sorted(thin))
        detail = (
            f"Fewer than {_FEW_EXCEPTIONS} exceptions are expected among the returns that do not "
            f"overlap, so the p-values are rough and a pass shows little: {listed}."
        )
        warnings.append(Notice("few_exceptions", detail))
    if unconverged:
        detail = f"{unconverged} fits of GJR-GARCH failed, and it kept its earlier parameters."
        warnings.append(Notice("garch_not_converged", detail))
    return warnings
