"""Requests for a ticker's forecast."""

from pydantic import BaseModel, ConfigDict, Field

from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.requests.common import Body, Day, Horizons, ModelChoice
from volcast.tickers.answers import DEFAULT_MODEL
from volcast.tickers.forecasting import DEFAULT_HORIZONS

_AS_OF = Field(None, description="Use only sessions up to this date.")
_WINDOW = Field(DEFAULT_WINDOW, ge=1, le=100_000, description="Rows in the rolling regression.")


class ForecastChoice(BaseModel):
    horizons: str = Field(
        ",".join(map(str, DEFAULT_HORIZONS)), description="Comma-separated, in sessions."
    )
    model: str = Field(DEFAULT_MODEL, description="A catalogue name, or a published model's label.")


class ForecastOptions(ForecastChoice):
    as_of: Day | None = _AS_OF
    window: int = _WINDOW


class ForecastRequest(Body):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"model": {"name": "har", "estimator": "wls"}, "horizons": [1, 10]}]
        }
    )

    model: ModelChoice = DEFAULT_MODEL
    horizons: Horizons = Field(list(DEFAULT_HORIZONS))
    as_of: Day | None = _AS_OF
    window: int = _WINDOW
