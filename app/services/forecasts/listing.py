"""Tables: the model catalogue, many tickers' latest forecasts, and one ticker's history."""

from collections.abc import Sequence
from datetime import date

from app.runtime import Runtime
from app.services.results import Table, paged
from app.services.tickers.lookup import require_ticker
from app.store import forecasts, tickers
from app.store.paging import Page, PageRequest, slice_page
from volcast.errors import InputError, NotFoundError
from volcast.notices import Notice
from volcast.quant.models import catalogue, resolve_model
from volcast.tickers.answers import with_staleness
from volcast.tickers.forecasting import DEFAULT_HORIZONS, numbers


def models(request: PageRequest) -> Table:
    return Table(slice_page([vars(entry) for entry in catalogue()], request))


def latest(
    runtime: Runtime,
    symbols: Sequence[str] | None,
    model: str,
    horizons: Sequence[int],
    request: PageRequest,
) -> Table:
    """One row a ticker and horizon. A ticker with no forecast is named, never just left out."""
    if not set(horizons) <= set(DEFAULT_HORIZONS):
        raise InputError(
            "horizon_not_published",
            f"Published horizons are {', '.join(map(str, DEFAULT_HORIZONS))}. For another, use "
            "GET /v1/tickers/{ticker}/forecast.",
        )
    with runtime.database.read() as connection:
        known = tickers.symbols(connection)
        if unknown := sorted(set(symbols or ()) - set(known)):
            raise NotFoundError(
                "ticker_not_found",
                f"There is no ticker {', '.join(unknown[:20])}. GET /v1/tickers lists them.",
                tickers=unknown,
            )
        issues = forecasts.published_for_many(connection, symbols, model)
    if not issues:
        resolve_model(model)  # refuses a name that is neither published nor in the catalogue
    rows, unavailable = [], []
    for symbol in dict.fromkeys(symbols or known):
        found = issues.get(symbol)
        if found and not found.refusal:
            about = with_staleness(found.header(symbol), found.stale_after)
            rows += [about | numbers(each) for each in found.forecasts if each.horizon in horizons]
            continue
        reason = (found and found.refusal) or {
            "code": "not_published",
            "detail": f"{model!r} is not among the models that this ticker publishes.",
        }
        unavailable.append({"ticker": symbol, "code": reason["code"], "detail": reason["detail"]})
    warnings = []
    if unavailable:
        detail = f"{len(unavailable)} tickers have no forecast; `unavailable` says why."
        warnings.append(Notice("tickers_without_forecast", detail))
    return Table(slice_page(rows, request), {"unavailable": unavailable, "warnings": warnings})


def history(
    runtime: Runtime,
    symbol: str,
    request: PageRequest,
    *,
    model: str | None,
    horizons: Sequence[int] | None,
    start: date | None,
    end: date | None,
    requested: bool,
) -> Table:
    def read(asked: PageRequest) -> Page:
        with runtime.database.read() as connection:
            page = forecasts.history(
                connection,
                require_ticker(connection, symbol).id,
                asked,
                model=model,
                horizons=horizons,
                start=start,
                end=end,
                published_only=not requested,
            )
        if model and not page.rows:
            resolve_model(model)
        return Page([numbers(row) for row in page.rows], page.next)

    return paged(read, request)
