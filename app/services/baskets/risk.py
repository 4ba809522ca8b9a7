"""Value at risk and expected shortfall of a weighted basket."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from app.jobs.context import JobContext, Outcome, portion
from app.jobs.queueing import Work
from app.runtime.dispatch import REQUESTS
from app.services.baskets.caveats import member_refusal, member_warnings
from app.services.baskets.forecasts import issued, periods
from app.services.baskets.history import BasketData, work_on
from app.services.baskets.members import Roster, some
from app.services.baskets.reading import keep_answer
from app.services.forecasts.caveats import data_caveats
from app.services.forecasts.history import load_history
from app.services.forecasts.issuing import DEFAULT_MODEL
from app.services.risk.assessing import RiskRequest, assess
from app.services.workspace import Workspace
from volcast.errors import ConflictError, InputError, unknown_name
from volcast.notices import Notice
from volcast.quant import models as ticker_models
from volcast.quant.arrays import Floats
from volcast.quant.covariance.correlations import CorrelationHar
from volcast.quant.covariance.forecasting import require_sessions
from volcast.quant.covariance.matrices import unpack, with_variances
from volcast.quant.covariance.models import DEFAULT_WINDOW, resolve_model
from volcast.quant.covariance.portfolio import contributions, portfolio_residuals
from volcast.quant.models.windows import shifted
from volcast.quant.risk import FEWEST_RESIDUALS, RESIDUAL_WINDOW, Outlook, sessions_for_risk

Weights = Mapping[str, float] | Sequence[float] | None
"""By ticker, where one left out has none; or in the members' order; or equal."""

_RELIABLE_RESIDUALS = 250


@dataclass(frozen=True)
class _Holding:
    """One member's part in the risk. The series are on the basket's dates."""

    returns: Floats
    forecasts: Floats
    """Of each return's square, from the member's session before."""
    total_variances: dict[int, float]
    warnings: Sequence[Mapping[str, str]]


def assessing(
    roster: Roster,
    weights: Weights,
    horizons: Sequence[int],
    levels: Sequence[float],
    as_of: date | None,
) -> Work:
    parameters = {
        "basket": roster.basket.name,
        "weights": dict(zip(roster.symbols, _in_order(roster, weights).tolist(), strict=True)),
        "horizons": horizons,
        "levels": levels,
        "as_of": as_of,
    }
    return Work("basket_risk", REQUESTS, parameters)


def run_risk(context: JobContext) -> Outcome:
    given, model = context.job.parameters, resolve_model(DEFAULT_MODEL)
    horizons, levels = given["horizons"], given["levels"]

    def work_out(data: BasketData) -> dict[str, Any]:
        history, weights = data.history, _in_order(data.roster, given["weights"])
        require_sessions(model, len(history), horizons, DEFAULT_WINDOW)
        members = zip(data.workspaces(), weights, strict=True)
        held = {at: _holding(data, own, horizons) for at, (own, w) in enumerate(members) if w}
        origins = range(max(len(history) - 1 - RESIDUAL_WINDOW, 0), len(history))
        progress = portion(context.progress, 0.3, 0.9)
        har = CorrelationHar(history, sorted({1, *horizons}), origins, DEFAULT_WINDOW, progress)
        residuals = _residuals(data, har, origins, weights, held)
        rows = []
        for horizon, period in periods(data, horizons).items():
            variances = np.zeros(len(weights))
            variances[list(held)] = [each.total_variances[horizon] for each in held.values()]
            daily = with_variances(unpack(har.forecasts(horizon, origins[-1:])[0]), variances)
            rows += _rows(data.roster, period, residuals, weights, daily, levels)
        caveats = member_warnings({history.tickers[at]: h.warnings for at, h in held.items()})
        return {
            **issued(data, model.label, [*_warnings(len(residuals)), *caveats]),
            "weights": given["weights"],
            "n_returns": len(residuals),
            "risk": rows,
        }

    end = given["as_of"] and date.fromisoformat(given["as_of"])
    last = model.sessions_needed(max(horizons), DEFAULT_WINDOW) + RESIDUAL_WINDOW
    roster, result = work_on(context, work_out, end=end, last=last)
    return Outcome(keep_answer(context, roster, given, result))


def _in_order(roster: Roster, weights: Weights) -> Floats:
    symbols = roster.symbols
    if weights is None:
        return np.full(len(symbols), 1 / len(symbols))
    if isinstance(weights, Mapping):
        for symbol in weights:
            if symbol not in symbols:
                raise unknown_name("member", symbol, symbols)
        weights = [weights.get(symbol, 0.0) for symbol in symbols]
    if len(weights) != len(symbols):
        raise InputError(
            "invalid_weights",
            f"There are {len(weights)} weights for {len(symbols)} members ({some(symbols)}). Give "
            f"one for each, or name them, as in {symbols[0]}:0.6,{symbols[1]}:0.4.",
        )
    if not any(weights):
        raise InputError("invalid_weights", "All the weights are zero. Give at least one position.")
    return np.array(weights, dtype=np.float64)


def _holding(data: BasketData, workspace: Workspace, horizons: Sequence[int]) -> _Holding:
    """A member that has no risk figure of its own gives the basket none, for the same reason."""
    auto = ticker_models.resolve_model(DEFAULT_MODEL)
    own = load_history(workspace, [auto], end=data.as_of, last=sessions_for_risk(auto))
    outlook, caveats = Outlook(auto, own), data_caveats(workspace, own, data.as_of)
    request = RiskRequest(tuple(horizons), sides=("long",))
    alone = assess(workspace, outlook, request, caveats, published=False)
    if alone.refusal:
        raise member_refusal(workspace.ticker.symbol, alone.refusal)
    forecasts = shifted(outlook.total_variance(1, len(own) - 1 - RESIDUAL_WINDOW), 1)
    return _Holding(
        data.aligned(own, outlook.returns),
        data.aligned(own, forecasts),
        {each.horizon: each.total_variance for each in alone.forecasts},
        alone.warnings,
    )


def _residuals(
    data: BasketData,
    har: CorrelationHar,
    origins: range,
    weights: Floats,
    held: Mapping[int, _Holding],
) -> Floats:
    returns, forecasts = np.zeros((2, len(origins) - 1, len(weights)))
    for at, holding in held.items():
        returns[:, at], forecasts[:, at] = (
            holding.returns[origins[1:]],
            holding.forecasts[origins[1:]],
        )
    residuals = portfolio_residuals(har, origins[:-1], weights, returns, forecasts)
    if len(residuals) < FEWEST_RESIDUALS:
        sessions = len(data.history)
        raise ConflictError(
            "insufficient_history",
            f"Value at risk needs {FEWEST_RESIDUALS} recent sessions on which every position has a "
            f"forecast and a close-to-close return, and there are {len(residuals)}. Upload more "
            "sessions that the members share.",
            sessions=sessions,
            needed=sessions + FEWEST_RESIDUALS - len(residuals),
        )
    if not residuals.any():
        raise ConflictError(
            "constant_prices", "The positions cancel exactly on every day, so there is no tail."
        )
    return residuals


def _rows(
    roster: Roster,
    period: Mapping[str, Any],
    residuals: Floats,
    weights: Floats,
    daily: Floats,
    levels: Sequence[float],
) -> list[dict[str, Any]]:
    shares = vars(contributions(residuals, weights, period["horizon"] * daily, levels))
    return [
        {
            **period,
            "level": level,
            **{name: float(by_member[:, at].sum()) for name, by_member in shares.items()},
            "total_variance": float(weights @ daily @ weights),
            "contributions": [
                {"ticker": symbol, **{name: each[row, at] for name, each in shares.items()}}
                for row, symbol in enumerate(roster.symbols)
            ],
        }
        for at, level in enumerate(levels)
    ]


def _warnings(count: int) -> list[Notice]:
    if count >= _RELIABLE_RESIDUALS:
        return []
    detail = f"The tail rests on {count} common returns, under a year, and leans on a Student t."
    return [Notice("short_history", detail)]
