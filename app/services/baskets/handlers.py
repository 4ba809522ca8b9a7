"""What runs for each kind of job about baskets."""

from collections.abc import Callable

from app.jobs.context import JobContext, Outcome
from app.services.baskets import forecasts, research, risk

HANDLERS: dict[str, Callable[[JobContext], Outcome]] = {
    "basket_update": forecasts.run_update,
    "basket_forecast": forecasts.run_forecast,
    "basket_risk": risk.run_risk,
    "basket_fit": research.run_fit,
    "basket_evaluation": research.run_evaluation,
}
