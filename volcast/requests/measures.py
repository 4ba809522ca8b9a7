"""Requests for a ticker's measures, jumps and intraday profiles."""

from typing import Literal

from pydantic import BaseModel, Field

from volcast.quant.jumps.registry import TEST_NAMES
from volcast.requests.common import Day, Period
from volcast.tickers.tables import Selection

_INTERVAL = Field(None, ge=1, le=86_400, description="The ticker's own by default.")


class MeasureChoice(BaseModel):
    sampling_seconds: int | None = _INTERVAL
    sampling: Literal["calendar", "business"] = "calendar"
    jump_test: str = Field(
        "spot",
        description=f"One of {', '.join(TEST_NAMES)}. `spot` judges each return by those around "
        "it, and so does not take a burst of volatility for a jump.",
    )
    alpha: float = Field(0.001, gt=0, le=0.5, description="The level of the jump test.")
    noise_robust: bool = Field(False, description="Pre-averaged estimators and tests.")
    theta: float | None = Field(
        None, gt=0, le=2, description="Pre-averaging spans theta x sqrt(returns); 1/3 by default."
    )
    drift_robust: bool = Field(False, description="Centre the returns for the test.")
    periodicity: Literal["none", "test", "all"] = Field(
        "test", description="What the intraday pattern is filtered from."
    )
    periodicity_window: int = Field(252, ge=22, le=1008, description="In earlier sessions.")


class SessionOptions(MeasureChoice, Period):
    def selection(self) -> Selection:
        options = self.model_dump(include=set(MeasureChoice.model_fields), exclude_defaults=True)
        return Selection(options, self.start, self.end)


class FieldOptions(SessionOptions):
    fields: str | None = Field(None, description="Comma-separated names, or `all`.")


class PeriodicityOptions(BaseModel):
    sampling_seconds: int | None = _INTERVAL
    periodicity_window: int = Field(252, ge=22, le=1008, description="In sessions.")
    as_of: Day | None = Field(None, description="The last session to use.")


class SignatureOptions(Period):
    intervals: str | None = Field(
        None, description="Comma-separated seconds; by default from 1 to 3600, as the data allow."
    )
