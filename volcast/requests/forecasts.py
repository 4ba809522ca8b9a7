"""Requests for a ticker's forecast."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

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


class _Term(BaseModel):
    until: Day | None = Field(
        None, description="In place of `horizons`: through the last session up to this date."
    )
    daily: bool = Field(False, description="Also give each coming session's own variance.")

    @model_validator(mode="after")
    def _one_way_to_say_how_far(self) -> Self:
        if self.until and "horizons" in self.model_fields_set:
            raise ValueError("give `until` or `horizons`, not both")
        return self


class ForecastOptions(_Term, ForecastChoice):
    as_of: Day | None = _AS_OF
    window: int = _WINDOW


class ForecastRequest(_Term, Body):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"model": {"name": "har", "estimator": "wls"}, "horizons": [1, 10]}]
        }
    )

    model: ModelChoice = DEFAULT_MODEL
    horizons: Horizons = Field(list(DEFAULT_HORIZONS))
    as_of: Day | None = _AS_OF
    window: int = _WINDOW
