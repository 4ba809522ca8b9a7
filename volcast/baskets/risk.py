"""Value at risk and expected shortfall of a weighted basket."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from volcast.baskets.caveats import member_refusal, member_warnings
from volcast.baskets.data import BasketData
from volcast.errors import ConflictError, InputError, unknown_name
from volcast.notices import Notice, some
from volcast.progress import Progress, unreported
from volcast.quant.arrays import Floats
from volcast.quant.covariance.correlations import CorrelationHar
from volcast.quant.covariance.forecasting import require_sessions
from volcast.quant.covariance.matrices import unpack, with_variances
from volcast.quant.covariance.models import DEFAULT_WINDOW, resolve_model
from volcast.quant.covariance.portfolio import contributions, portfolio_residuals
from volcast.quant.models.windows import shifted
from volcast.quant.risk import FEWEST_RESIDUALS, RESIDUAL_WINDOW
from volcast.tickers.answers import DEFAULT_MODEL, Document
from volcast.tickers.data import TickerData
from volcast.tickers.quality import data_caveats
from volcast.tickers.risk import RiskRequest, assess, risk_outlook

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


def sessions_needed(horizons: Sequence[int]) -> int:
    model = resolve_model(DEFAULT_MODEL)
    return model.sessions_needed(max(horizons), DEFAULT_WINDOW) + RESIDUAL_WINDOW


def risk(
    data: BasketData,
    given: Weights,
    horizons: Sequence[int],
    levels: Sequence[float],
    progress: Progress = unreported,
) -> Document:
    history, model = data.history, resolve_model(DEFAULT_MODEL)
    weights = in_order(history.tickers, given)
    require_sessions(model, len(history), horizons, DEFAULT_WINDOW)
    members = zip(data.members, weights, strict=True)
    held = {at: _holding(data, own, horizons) for at, (own, w) in enumerate(members) if w}
    origins = range(max(len(history) - 1 - RESIDUAL_WINDOW, 0), len(history))
    har = CorrelationHar(history, sorted({1, *horizons}), origins, DEFAULT_WINDOW, progress)
    residuals = _residuals(data, har, origins, weights, held)
    rows = []
    for horizon, period in data.periods(horizons).items():
        variances = np.zeros(len(weights))
        variances[list(held)] = [each.total_variances[horizon] for each in held.values()]
        daily = with_variances(unpack(har.forecasts(horizon, origins[-1:])[0]), variances)
        rows += _rows(history.tickers, period, residuals, weights, daily, levels)
    caveats = member_warnings({history.tickers[at]: h.warnings for at, h in held.items()})
    return {
        **data.header(model.label, [*_warnings(len(residuals)), *caveats]),
        "weights": dict(zip(history.tickers, weights.tolist(), strict=True)),
        "n_returns": len(residuals),
        "risk": rows,
    }


def in_order(symbols: Sequence[str], weights: Weights) -> Floats:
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


def _holding(data: BasketData, member: TickerData, horizons: Sequence[int]) -> _Holding:
    """A member that has no risk figure of its own gives the basket none, for the same reason."""
    outlook = risk_outlook(member, data.as_of)
    own = outlook.history
    request = RiskRequest(tuple(horizons), sides=("long",))
    alone = assess(member, outlook, request, data_caveats(member, own, data.as_of))
    if alone.refusal:
        raise member_refusal(member.settings.symbol, alone.refusal)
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
    symbols: Sequence[str],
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
                for row, symbol in enumerate(symbols)
            ],
        }
        for at, level in enumerate(levels)
    ]


def _warnings(count: int) -> list[Notice]:
    if count >= _RELIABLE_RESIDUALS:
        return []
    detail = f"The tail rests on {count} common returns, under a year, and leans on a Student t."
    return [Notice("short_history", detail)]
