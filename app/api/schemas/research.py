"""Fits and evaluations."""

from datetime import date, datetime
from typing import Any

from pydantic import BaseModel, Field

from app.api.schemas.common import Notice, TableQuery
from volcast.quant.evaluation import PairTest, Score, Summary
from volcast.quant.models import Fit
from volcast.requests.common import Horizon, Symbol
from volcast.requests.studies import EvaluationRequest, FitRequest


class OverTickers(BaseModel):
    tickers: list[Symbol] | None = Field(None, min_length=1, description="All by default.")


class PanelFitRequest(FitRequest, OverTickers):
    pass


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


class ModelFailure(BaseModel):
    ticker: str | None = None
    model: str | None = Field(description="Null if the whole ticker failed.")
    code: str
    detail: str


class Fits(Study):
    fits: list[Fit]
    sampling: str | None = Field(None, description="`calendar`, `business`, or a panel's `mixed`.")
    failures: list[ModelFailure] = []
    warnings: list[Notice] = []


class Part(BaseModel):
    ticker: str
    id: str


class Evaluation(Study):
    """Over several tickers, each score, pair and warning also names its `ticker`."""

    ticker: str | None = None
    window: int | None = Field(None, description="The one that was used, for one ticker.")
    sampling: str | None = Field(None, description="`calendar` or `business`, for one ticker.")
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


class EntryRow(ForecastRow):
    """A basket's forecast of the covariance of `ticker` and `other`."""

    other: str
    guarded: bool = Field(description="The guard overrode some entry of the matrix.")


class WeightRow(PathRow):
    member: str
    weight: float
