"""A basket's forecast, and the job that keeps its default forecast current."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime, limits, memory
from app.runtime.dispatch import REQUESTS
from app.services.baskets.following import schedule_update
from app.services.baskets.reading import answer_key, keep_answer
from app.services.baskets.roster import Roster
from app.services.baskets.updating import bring_up_to_date
from app.services.baskets.working import work_on
from app.store import baskets, forecasts
from volcast.baskets.data import BasketData
from volcast.baskets.forecasting import forecast
from volcast.errors import ConflictError
from volcast.progress import portion
from volcast.quant.covariance.models import DEFAULT_WINDOW, resolve_model
from volcast.quant.models.forecaster import check_window, checked_horizons
from volcast.tickers.answers import DEFAULT_MODEL
from volcast.tickers.forecasting import DEFAULT_HORIZONS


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


def within_limits(runtime: Runtime, work: Work, roster: Roster) -> Work:
    """A forecast has a covariance and a correlation matrix for each horizon."""
    numbers = 2 * len(roster.members) ** 2 * len(work.parameters["horizons"])
    limits.check_answer(runtime.settings, numbers * limits.NUMBER_BYTES)
    return work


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


def _store_forecast(context: JobContext, given: Mapping[str, Any]) -> dict[str, Any]:
    model, horizons, window = resolve_model(given["model"]), given["horizons"], given["window"]

    def work_out(data: BasketData) -> dict[str, Any]:
        with context.runtime.database.lookup() as connection:
            known = forecasts.published_for_many(connection, data.history.tickers, DEFAULT_MODEL)
        return forecast(data, model, horizons, window, known, portion(context.progress, 0.3, 1))

    end = given["as_of"] and date.fromisoformat(given["as_of"])
    last = model.sessions_needed(max(horizons), window)
    roster, result = work_on(context, work_out, end=end, last=last)
    memory.give_back()  # the history's, before a wide answer is copied into the database
    return keep_answer(context, roster, given, result)
