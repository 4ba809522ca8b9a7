"""A basket's covariance forecast, and the job that keeps the default one current."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome, portion
from app.jobs.queueing import Work
from app.runtime.dispatch import REQUESTS
from app.services.baskets import hours
from app.services.baskets.caveats import member_refusal, member_warnings
from app.services.baskets.following import schedule_update
from app.services.baskets.history import BasketData, work_on
from app.services.baskets.members import Roster
from app.services.baskets.reading import answer_key, keep_answer
from app.services.baskets.updating import bring_up_to_date
from app.services.forecasts.issuing import DEFAULT_HORIZONS, DEFAULT_MODEL, ForecastRequest, issue
from app.services.workspace import Workspace
from app.store import baskets, forecasts
from app.store.forecasts import Issue
from volcast import __version__, instants
from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant import models as ticker_models
from volcast.quant.arrays import Floats
from volcast.quant.covariance.forecasting import (
    MatrixPath,
    forecast_paths,
    forecast_warnings,
    require_sessions,
)
from volcast.quant.covariance.matrices import correlation, diagonal, unpack
from volcast.quant.covariance.models import DEFAULT_WINDOW, resolve_model
from volcast.quant.models.forecaster import check_window, checked_horizons

__all__ = ["DEFAULT_WINDOW"]


def forecasting(
    name: str,
    model: str | Mapping[str, Any] = DEFAULT_MODEL,
    horizons: Sequence[int] = DEFAULT_HORIZONS,
    as_of: date | None = None,
    window: int = DEFAULT_WINDOW,
) -> Work:
    check_window(window)
    parameters = {
        "basket": name,
        "model": resolve_model(model).specification(),
        "horizons": checked_horizons(horizons),
        "as_of": as_of,
        "window": window,
    }
    return Work("basket_forecast", REQUESTS, parameters)


def run_forecast(context: JobContext) -> Outcome:
    return Outcome(_store_forecast(context, context.job.parameters))


def run_update(context: JobContext) -> Outcome:
    name = context.job.parameters["basket"]
    with context.runtime.database.lookup() as connection:
        if baskets.get(connection, name) is None:
            return Outcome({"basket": name})
    bring_up_to_date(context, name, portion(context.progress, 0, 0.8))
    default = forecasting(name).parameters
    with context.runtime.database.lookup() as connection:
        basket = baskets.get(connection, name)
        stands = basket and baskets.has_answer(connection, basket.id, answer_key(default))
    if not stands:
        # Whoever asks for a forecast that cannot be made is told why.
        with suppress(ConflictError):
            _store_forecast(context, default)

    def follow_up(connection: Connection) -> None:
        """A member that changed while this job ran scheduled no other."""
        if now := baskets.get(connection, name):
            roster = Roster(now, baskets.members(connection, now.id))
            if roster.behind and not roster.deleted:
                schedule_update(connection, name)

    return Outcome({"basket": name}, follow_up)


def issued(data: BasketData, model: str, warnings: Sequence[Notice]) -> dict[str, Any]:
    """What a stored forecast or risk figure says about itself."""
    return {
        "as_of": data.as_of,
        "model": model,
        "issued_at": instants.now(),
        "stale_after": hours.stale_after(data.roster.tickers(), data.as_of),
        "warnings": [*warnings, *data.warnings(recent=True)],
        "software_version": __version__,
    }


def periods(data: BasketData, horizons: Sequence[int]) -> dict[int, dict[str, Any]]:
    upcoming = list(hours.upcoming(data.roster.tickers(), data.as_of, max(horizons)))
    return {h: {"horizon": h, "start": upcoming[0], "end": upcoming[h - 1]} for h in horizons}


def _store_forecast(context: JobContext, given: Mapping[str, Any]) -> dict[str, Any]:
    model, horizons, window = resolve_model(given["model"]), given["horizons"], given["window"]

    def forecast(data: BasketData) -> dict[str, Any]:
        history = data.history
        require_sessions(model, len(history), horizons, window)
        variances, caveats = _own_forecasts(data, horizons) if model.name == "auto" else ({}, [])
        origins = dict.fromkeys(horizons, range(len(history) - 1, len(history)))
        progress = portion(context.progress, 0.3, 1)
        paths = list(forecast_paths(model, history, origins, window, variances, progress))
        dated = periods(data, horizons)
        warnings = [*forecast_warnings(model, len(history), paths), *caveats]
        return {
            **issued(data, model.label, warnings),
            "forecasts": [{**dated[path.horizon], **_numbers(data, path)} for path in paths],
        }

    end = given["as_of"] and date.fromisoformat(given["as_of"])
    last = model.sessions_needed(max(horizons), window)
    roster, result = work_on(context, forecast, end=end, last=last)
    return keep_answer(context, roster, given, result)


def _own_forecasts(
    data: BasketData, horizons: Sequence[int]
) -> tuple[dict[int, Floats], list[Notice]]:
    """Each member's ``auto`` variances, (1, members) by horizon, and their warnings."""
    issues = {each.ticker.symbol: _own(each, data.as_of, horizons) for each in data.workspaces()}
    found = [{each.horizon: each.variance for each in own.forecasts} for own in issues.values()]
    variances = {h: np.array([[member[h] for member in found]]) for h in horizons}
    return variances, member_warnings({symbol: own.warnings for symbol, own in issues.items()})


def _own(workspace: Workspace, as_of: date, horizons: Sequence[int]) -> Issue:
    """The very forecast that the ticker's route gives for this date."""
    symbol = workspace.ticker.symbol
    with workspace.database.lookup() as connection:
        found = forecasts.published(connection, symbol, DEFAULT_MODEL)
    if not (found and found.as_of == as_of and set(horizons) <= set(DEFAULT_HORIZONS)):
        auto = ticker_models.resolve_model(DEFAULT_MODEL)
        request = ForecastRequest(auto, tuple(horizons), as_of=as_of)
        [found] = issue(workspace, [request], published=False)
    if found.refusal:
        raise member_refusal(symbol, found.refusal)
    return found


def _numbers(data: BasketData, path: MatrixPath) -> dict[str, Any]:
    covariance = unpack(path.covariances[-1])
    years = [each.calendar.sessions_per_year for each in data.workspaces()]
    return {
        "covariance": covariance,
        "correlation": correlation(covariance),
        "volatility_annualized": np.sqrt(diagonal(covariance) * years),
        "repaired": bool(path.repaired[-1]),
        "n_guarded": int(path.guarded[-1]),
        "weights": path.weights,
    }
