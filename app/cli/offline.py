"""The whole job on one file, with no server: the API's own checks, then the same services."""

import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from app.api.schemas.common import LONGEST_HORIZON, whole_numbers
from app.api.schemas.forecasts import ForecastQuery
from app.api.schemas.uploads import UploadQuery
from app.jobs.queueing import Work
from app.operations.standalone import standalone
from app.services.forecasts.serving import Asked, stored_forecast
from volcast.errors import InputError
from volcast.symbols import normalize

Query = TypeVar("Query", bound=BaseModel)


def forecast_from_file(
    file: Path, ticker: str | None, about_file: dict[str, Any], asked: dict[str, Any]
) -> tuple[Any, Any]:
    """The upload's report and the forecast, as the API would serve them."""
    reading = _checked(UploadQuery, about_file).model_dump(mode="json", exclude={"wait"})
    query = _checked(ForecastQuery, asked)
    horizons = whole_numbers("--horizons", query.horizons, LONGEST_HORIZON)
    symbol = normalize(ticker or _named_after(reading["symbol"] or file.name))
    with standalone() as service:
        report = service.upload(file, symbol, **reading)
        found = stored_forecast(service.runtime, symbol, Asked(query.model, horizons, query.as_of))
        forecast = service.run(found) if isinstance(found, Work) else to_jsonable_python(found)
    if not ticker:
        # The name was only made up from the file's, so a symbol that differs means nothing.
        report["warnings"] = [w for w in report["warnings"] if w["code"] != "symbol_differs"]
    return report, forecast


def _named_after(name: str) -> str:
    word = re.search(r"[^\W_]{1,32}", name)
    return word[0] if word else "FILE"


def _checked(model: type[Query], given: dict[str, Any]) -> Query:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        option = str(fault["loc"][0]).replace("_", "-")
        message = fault["msg"].removeprefix("Value error, ")
        raise InputError("invalid_option", f"--{option}: {message}.") from None
