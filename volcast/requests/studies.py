"""Requests for fits and evaluations."""

from typing import Literal

from pydantic import ConfigDict, Field

from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.requests.common import Body, Horizons, ModelChoice, Period
from volcast.tickers.forecasting import DEFAULT_HORIZONS


class StudyRequest(Body, Period):
    horizons: Horizons = Field(list(DEFAULT_HORIZONS))
    hac_lags: int | None = Field(
        None, ge=0, le=2000, description="Newey-West lags; max(5, 2 x horizon) by default."
    )


class FitRequest(StudyRequest):
    model_config = ConfigDict(json_schema_extra={"examples": [{"model": "shar", "horizons": [1]}]})

    model: ModelChoice = "har"


class ConfidenceSet(Body):
    size: float = Field(0.05, gt=0, lt=1)
    statistic: Literal["range", "semi-quadratic"] = "range"
    bootstrap: Literal["circular", "stationary"] = "circular"
    block: int | None = Field(
        None, ge=1, le=1000, description="In origins; by default 3 x horizon, and at least 10."
    )
    draws: int = Field(5000, ge=100, le=100_000)


class EvaluationRequest(StudyRequest):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"models": ["auto", "set:semivariance"], "horizons": [1], "window": 500}]
        }
    )

    models: list[ModelChoice] = Field(["auto", "har"])
    window: int = Field(DEFAULT_WINDOW, ge=1, le=100_000, description="Rows in each regression.")
    scheme: Literal["rolling", "expanding"] = "rolling"
    benchmark: str = Field("har", description="A label from `models`, or a catalogue name.")
    loss: Literal["qlike", "mse"] = Field(
        "qlike", description="What Diebold-Mariano and the confidence set compare."
    )
    mcs: ConfidenceSet = ConfidenceSet()
    seed: int = Field(0, ge=0, lt=2**63)
    pairs: list[tuple[str, str]] = Field(
        [], max_length=500, description="Further Diebold-Mariano tests, as pairs of labels."
    )
