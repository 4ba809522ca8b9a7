"""The whole job on one file, with no server or store, by the library."""

from pathlib import Path
from typing import Any
from uuid import uuid4

from volcast import instants
from volcast.requests.forecasts import ForecastOptions
from volcast.results import plain
from volcast.verbs.events import GivenEvents
from volcast.verbs.forecasts import forecast_document
from volcast.verbs.reading import read_quietly, request_of


def forecast_from_file(
    file: Path,
    ticker: str | None,
    about_file: dict[str, Any],
    asked: dict[str, Any],
    events_timezone: str | None = None,
) -> tuple[Any, Any]:
    """The report and the forecast, as a service would serve them after this one upload."""
    request = request_of(ForecastOptions, asked)
    if events_timezone:
        given = {"events": about_file.get("events"), "timezone": events_timezone}
        about_file = {**about_file, "events": GivenEvents.of(given, beside_prices=False)}
    prices = read_quietly(file, {**about_file, "ticker": ticker})
    report = {"upload_id": uuid4().hex, **prices.report, "data_version": 1}
    forecast = forecast_document(prices, request)
    return plain(report), plain({**forecast, "data_version": 1, "issued_at": instants.now()})
