"""Fits and evaluations."""

from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.api.schemas.common import (
    Body,
    Horizon,
    Horizons,
    ModelChoice,
    Notice,
    Period,
    Symbol,
    TableQuery,
)
from volcast.quant.evaluation import PairTest, Score, Summary
from volcast.quant.models import Fit
from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.tickers.forecasting import DEFAULT_HORIZONS


class StudyRequest(Body, Period):
    horizons: Horizons = Field(list(DEFAULT_HORIZONS))
    hac_lags: int | None = Field(
        None, ge=0, le=2000, description="Newey-West lags; max(5, 2 x horizon) by default."
    )


class OverTickers(BaseModel):
    tickers: list[Symbol] | None = Field(None, min_length=1, description="All by default.")


class FitRequest(StudyRequest):
    model_config = ConfigDict(json_schema_extra={"examples": [{"model": "shar", "horizons": [1]}]})

    model: ModelChoice = "har"


class PanelFitRequest(FitRequest, OverTickers):
    pass


class ConfidenceSet(Body):
    size: float = Field(0.05, gt=0, lt=1)
    statistic: Literal["range", "semi-quadratic"] = "range"
    bootstrap: Literal["circular", "stationary"] = "circular"
    block: int = Field(10, ge=1, le=1000)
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


class ManyEvaluationsRequest(EvaluationRequest, OverTickers):
    pass


class PathQuery(TableQuery):
    model: str | None = None
    horizon: Horizon | None = None


class Study(BaseModel):
    id: str
    data_versions: dict[str, int] = Field(description="By ticker.")
    software_version: str
    created_at: datetime
    specification: dict[str, Any]


class Fits(Study):
    fits: list[Fit]


class ModelFailure(BaseModel):
    ticker: str | None = None
    model: str | None = Field(description="Null if the whole ticker failed.")
    code: str
    detail: str


class Part(BaseModel):
    ticker: str
    id: str


class Evaluation(Study):
    """Over several tickers, each score, pair and warning also names its `ticker`."""

    ticker: str | None = None
    scores: list[Score]
    pairs: list[PairTest]
    failures: list[ModelFailure]
    warnings: list[Notice]
    summary: list[Summary] | None = Field(None, description="Over several tickers only.")
    evaluations: list[Part] | None = Field(None, description="Each ticker's own evaluation.")


class PathRow(BaseModel):
    ticker: str
    model: str
    horizon: int
    origin: date


class ForecastRow(PathRow):
    forecast: float
    actual: float
    guarded: bool


class WeightRow(PathRow):
    member: str
    weight: float
