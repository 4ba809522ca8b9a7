"""One row a ticker: its forecast and risk, how its volatility moved, and its warnings."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import Connection

from app.runtime import Runtime
from app.services.results import Table
from app.services.tickers.lookup import require_ticker
from app.store import overview, releases, tickers
from app.store.measures import options_key
from app.store.paging import Page, PageRequest, Record, slice_page
from app.store.tickers import Ticker
from volcast import instants
from volcast.market.calendars import get_calendar
from volcast.tickers.answers import DEFAULT_MODEL
from volcast.tickers.data import DEFAULT_OPTIONS
from volcast.tickers.forecasting import DEFAULT_HORIZONS

_SPARKLINE = timedelta(days=92)
# Longer than any holiday. Across a wider gap in the data, a change is not one day's.
_LONGEST_BREAK = timedelta(days=12)
_TICKERS_A_STATEMENT = 1000
_LEVEL = 0.99


def table(
    runtime: Runtime, symbols: Sequence[str] | None, request: PageRequest, *, sparkline: bool
) -> Table:
    with runtime.database.read() as connection:
        if symbols:
            named = [require_ticker(connection, symbol) for symbol in dict.fromkeys(symbols)]
            page = slice_page([vars(ticker) for ticker in named], request)
        else:
            page = tickers.page(connection, request)
        # Tickers with one last session share their statements, and most have the same.
        by_origin = defaultdict(list)
        for record in page.rows:
            by_origin[record["as_of"]].append(Ticker(**record))
        rows: dict[str, Record] = {}
        for alike in by_origin.values():
            for first in range(0, len(alike), _TICKERS_A_STATEMENT):
                rows |= _rows(connection, alike[first : first + _TICKERS_A_STATEMENT], sparkline)
    return Table(Page([rows[record["symbol"]] for record in page.rows], page.next))


def _rows(connection: Connection, alike: Sequence[Ticker], sparkline: bool) -> dict[str, Record]:
    ids, as_of = [ticker.id for ticker in alike], alike[0].as_of or date.max
    start = as_of - (_SPARKLINE if sparkline else _LONGEST_BREAK)
    variances = overview.realized_variances(connection, ids, options_key(DEFAULT_OPTIONS), start)
    earlier = overview.published_volatilities(
        connection, ids, DEFAULT_MODEL, as_of - _LONGEST_BREAK
    )
    issues = overview.current_issues(connection, ids, DEFAULT_MODEL)
    risks = overview.current_risk(connection, ids, _LEVEL)
    rows = {}
    for ticker in alike:
        year = get_calendar(ticker.calendar).sessions_per_year
        realized = {day: math.sqrt(rv * year) for day, rv in variances.get(ticker.id, {}).items()}
        previous = max((d for d in realized if as_of - _LONGEST_BREAK <= d < as_of), default=None)
        forecast = _forecast(issues.get(ticker.id, {}))
        if releases.is_outdated(ticker.software_version):
            forecast["warnings"] = [releases.PENDING, *forecast["warnings"]]
        rows[ticker.symbol] = {
            "ticker": ticker.symbol,
            "sessions_per_year": year,
            "as_of": ticker.as_of,
            "stale": instants.has_passed(ticker.stale_after),
            **forecast,
            **_risk(risks.get(ticker.id, {}), forecast["warnings"]),
            "previous_session": previous,
            "forecast_change": previous
            and _change(forecast["volatility_1"], earlier.get((ticker.id, previous))),
            "realized": realized.get(as_of),
            "realized_change": previous and _change(realized.get(as_of), realized[previous]),
            "sparkline": [round(value, 5) for value in realized.values()] if sparkline else None,
        }
    return rows


def _forecast(issue: Record) -> Record:
    figures = {"warnings": _notices(issue)}
    for horizon in DEFAULT_HORIZONS:
        names = f"volatility_{horizon}", f"total_volatility_{horizon}"
        figures |= zip(names, issue.get("horizons", {}).get(horizon, (None, None)), strict=True)
    return figures


def _risk(issue: Record, told: Sequence[Record]) -> Record:
    return {
        "value_at_risk": issue.get("value_at_risk"),
        "expected_shortfall": issue.get("expected_shortfall"),
        "risk_warnings": [notice for notice in _notices(issue) if notice not in told],
    }


def _notices(issue: Record) -> list[Record]:
    refusal = issue.get("refusal")
    reasons = [{name: refusal[name] for name in ("code", "detail")}] if refusal else []
    return [*reasons, *issue.get("warnings", [])]


def _change(now: float | None, before: float | None) -> float | None:
    return None if now is None or before is None else now - before
