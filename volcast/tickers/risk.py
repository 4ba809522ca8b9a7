"""Working out a ticker's value at risk and expected shortfall from its data."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date

import numpy as np

from volcast.errors import ConflictError, to_record
from volcast.notices import Notice
from volcast.quant.models import History, resolve_model
from volcast.quant.risk import (
    FEWEST_RESIDUALS,
    RESIDUAL_WINDOW,
    Outlook,
    Side,
    sessions_for_risk,
    tail_risk,
)
from volcast.quant.risk.total import FEWEST_RETURNS, require_closes
from volcast.tickers.answers import DEFAULT_MODEL, Answer, Document, renamed, stale_after
from volcast.tickers.data import TickerData
from volcast.tickers.gathering import gather_history
from volcast.tickers.quality import calendar_caveats, data_caveats, split_warnings
from volcast.tickers.settling import BELOW_ZERO
from volcast.tickers.term import listed_events, overdue_events
from volcast.tickers.uncertainty import disagreement

DEFAULT_HORIZONS = (1, 5, 10, 22)
DEFAULT_LEVELS = (0.95, 0.975, 0.99)

_RELIABLE_RESIDUALS = 250
_RECENT_SESSIONS = 22
# In forecast standard deviations. Even earnings seldom go this far.
_EXTREME_RESIDUAL = 15


@dataclass(frozen=True)
class RiskRequest:
    """The defaults are what every upload publishes."""

    horizons: tuple[int, ...] = DEFAULT_HORIZONS
    levels: tuple[float, ...] = DEFAULT_LEVELS
    sides: tuple[Side, ...] = ("long", "short")
    as_of: date | None = None


@dataclass(frozen=True)
class RiskForecast:
    side: str
    horizon: int
    level: float
    start_date: date
    end_date: date
    value_at_risk: float
    expected_shortfall: float
    total_variance: float


@dataclass(frozen=True)
class Risk(Answer):
    n_returns: int
    forecasts: Sequence[RiskForecast]
    events: Mapping[str, Sequence[Document]] | None = field(default=None, kw_only=True)
    """By horizon, for those that hold any."""

    def document(self, symbol: str, request: RiskRequest) -> Document:
        """The rows that ``request`` asks for, as they read while fresh. A refusal is raised."""
        rows = [
            renamed(vars(each)) | {"events": (self.events or {}).get(str(each.horizon), [])}
            for each in self.forecasts
            if each.side in request.sides
            and each.horizon in request.horizons
            and each.level in request.levels
        ]
        return {**self.header(symbol), "n_returns": self.n_returns, "risk": rows}


def risk(data: TickerData, request: RiskRequest) -> Risk:
    """Without an answer, the result says why."""
    outlook = risk_outlook(data, request.as_of)
    return assess(data, outlook, request, data_caveats(data, outlook.history, request.as_of))


def risk_outlook(data: TickerData, as_of: date | None) -> Outlook:
    """The default model on as much history as risk rests on."""
    model = resolve_model(DEFAULT_MODEL)
    return Outlook(model, gather_history(data, [model], end=as_of, last=sessions_for_risk(model)))


def assess(
    data: TickerData, outlook: Outlook, request: RiskRequest, caveats: Sequence[Notice]
) -> Risk:
    """At the close of the outlook's last session."""
    history = outlook.history
    origin = history.dates[-1].item() if len(history) else None
    try:
        _require_positive_price(data, origin, request.as_of)
        count = _require_residuals(outlook)
        forecasts, refusal = _forecasts(outlook, request), None
        own = _warnings(data, outlook, count, max(request.levels))
        own += calendar_caveats(data, history, max(request.horizons))
        own += overdue_events(outlook, max(request.horizons))
        events = {str(h): found for h in request.horizons if (found := listed_events(outlook, h))}
        # The caveats cover the last month, and risk looks much further back for splits.
        warnings = list({notice.code: notice for notice in (*caveats, *own)}.values())
    except ConflictError as error:
        count, forecasts, events, warnings, refusal = 0, [], {}, [], to_record(error)
    return Risk(
        model=outlook.model.label,
        specification=asdict(request),
        as_of=origin,
        stale_after=stale_after(data.calendar, origin),
        n_returns=count,
        warnings=[asdict(notice) for notice in warnings],
        refusal=refusal,
        forecasts=forecasts,
        events=events or None,
    )


def _require_positive_price(data: TickerData, origin: date | None, as_of: date | None) -> None:
    """The last positive close would give a calm figure for a market that is in chaos."""
    rows = data.measures(("date", "close", "doubt"), origin, as_of)
    if (found := (rows["doubt"] == BELOW_ZERO) & np.isnan(rows["close"])).any():
        raise ConflictError(
            "negative_prices",
            f"The price closed below zero on {rows['date'][found][-1]}, where a loss cannot be "
            "given as a share of the position. Risk resumes with the next positive close.",
        )


def _require_residuals(outlook: Outlook) -> int:
    history, sessions = outlook.history, len(outlook.history)
    require_closes(history)
    residuals = outlook.residuals(sessions - 1) if sessions > FEWEST_RETURNS else np.empty(0)
    if len(residuals) < FEWEST_RESIDUALS or np.isnan(outlook.ratio[-1]):
        known = int(np.isfinite(outlook.returns[-RESIDUAL_WINDOW:]).sum())
        needed = FEWEST_RESIDUALS + FEWEST_RETURNS
        raise ConflictError(
            "insufficient_history",
            f"Value at risk needs {needed} recent close-to-close returns, and the {sessions} "
            f"usable sessions give {known}. Upload more sessions with closing prices.",
            sessions=sessions,
            needed=sessions + max(needed - known, 1) + (sessions == 0),
        )
    if not residuals.any():
        raise ConflictError(
            "constant_prices", "The closing price never changes. Check the uploaded data."
        )
    return len(residuals)


def _forecasts(outlook: Outlook, request: RiskRequest) -> list[RiskForecast]:
    residuals = outlook.residuals(len(outlook.history) - 1)
    upcoming = outlook.history.upcoming_dates.tolist()
    totals = [float(outlook.total_variance(horizon)[-1]) for horizon in request.horizons]
    volatilities = np.sqrt(np.multiply(request.horizons, totals))
    tails = {
        side: tail_risk(residuals, volatilities, request.levels, side) for side in request.sides
    }
    forecasts = []
    for row, (horizon, total) in enumerate(zip(request.horizons, totals, strict=True)):
        for side in request.sides:
            amounts = np.array(
                [tails[side].value_at_risk[row], tails[side].expected_shortfall[row]]
            ).T
            if not np.isfinite(amounts).all():
                raise ConflictError(
                    "implausible_variance",
                    f"A daily variance of {total:.3g} gives no finite risk. Check the units and "
                    "the closing prices of the uploaded data.",
                )
            period = upcoming[0], upcoming[horizon - 1]
            forecasts += [
                RiskForecast(side, horizon, level, *period, at_risk, shortfall, total)
                for level, (at_risk, shortfall) in zip(
                    request.levels, amounts.tolist(), strict=True
                )
            ]
    return forecasts


def _warnings(data: TickerData, outlook: Outlook, count: int, level: float) -> list[Notice]:
    history = outlook.history
    warnings = [*_split_warnings(data, history), *disagreement(outlook)]
    if count < _RELIABLE_RESIDUALS:
        detail = (
            f"The tail rests on {count} returns, less than a year, and leans on a Student t. "
            "Upload more history if there is any."
        )
        warnings.append(Notice("short_history", detail))
    elif count * (1 - level) < 2:
        detail = f"{count} returns hardly reach the level {level:g}, so its risk is extrapolated."
        warnings.append(Notice("extrapolated_tail", detail))
    if np.isnan(outlook.returns[-_RECENT_SESSIONS:]).all():
        detail = (
            f"None of the last {_RECENT_SESSIONS} sessions has a close-to-close return, so the "
            "tail comes from older ones. Upload the closing prices."
        )
        warnings.append(Notice("no_recent_returns", detail))
    sizes = np.nan_to_num(np.abs(outlook.standardised[-RESIDUAL_WINDOW:]))
    if sizes.max() > _EXTREME_RESIDUAL:
        detail = (
            f"The return of {history.dates[-len(sizes) :][sizes.argmax()]} is {sizes.max():.0f} "
            "times its forecast volatility, and raises the risk. If it is a bad price, upload a "
            "correction; if a split, give it under `splits` in PUT /v1/tickers/{ticker}."
        )
        warnings.append(Notice("extreme_return", detail))
    return warnings


def _split_warnings(data: TickerData, history: History) -> list[Notice]:
    """A crash that was taken for a split is missing from the tail."""
    first, last = history.dates[-RESIDUAL_WINDOW:][[0, -1]].tolist()
    names = ("date", "split", "split_ratio")
    return split_warnings(data.measures(names, first, last, having="split"))
