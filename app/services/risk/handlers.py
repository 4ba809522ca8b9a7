"""What runs for each kind of job about risk."""

from collections.abc import Callable

from app.jobs.context import JobContext, Outcome
from app.services.risk import backtests, serving

HANDLERS: dict[str, Callable[[JobContext], Outcome]] = {
    "risk": serving.run_risk,
    "risk_backtest": backtests.run_backtest,
}
