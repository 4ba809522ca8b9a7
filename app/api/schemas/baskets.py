"""Baskets."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import Path
from pydantic import AfterValidator, BaseModel, Field

from app.api.schemas.common import Notice, PatientQuery, Rows, TableQuery
from app.api.schemas.portfolios import Assessed, PortfolioRisk
from app.api.schemas.research import Study
from volcast.quant.covariance.evaluation import MatrixScore
from volcast.quant.covariance.fitting import CovarianceFit
from volcast.quant.covariance.scoring import EntryScore
from volcast.requests.baskets import (
    BasketForecastOptions,
    BasketMeasuresOptions,
    BasketRiskOptions,
    Psd,
    Quadratic,
    Synchronization,
)
from volcast.symbols import normalize

BasketPath = Annotated[
    str,
    Path(description="Letter case is ignored.", examples=["TECH"]),
    AfterValidator(lambda name: normalize(name, "basket")),
]
Matrix = Annotated[list[list[float]], Field(description="In the order of `tickers`.")]


class Sourced(BaseModel):
    basket: str = Field(examples=["TECH"])
    tickers: list[str]
    data_versions: dict[str, int] = Field(description="The members' data behind this result.")
    stale: bool = Field(description="A later session has closed, or a member has newer data.")
    warnings: list[Notice]


class BasketView(Sourced):
    state: Literal["current", "updating", "broken"] = Field(
        description="`broken` while a member is deleted."
    )
    sampling_seconds: int
    synchronization: Synchronization
    slow_lag: int | None
    quadratic: Quadratic
    sessions: int
    used_sessions: int = Field(description="Those for which every member has usable prices.")
    first_session: date | None
    last_session: date | None
    as_of: date | None = Field(description="The last session used.")
    stale_after: datetime | None
    updated_at: datetime


class BasketMeasuresQuery(TableQuery, PatientQuery, BasketMeasuresOptions):
    pass


class Cojump(BaseModel):
    time: datetime = Field(description="The end of the interval.")
    tickers: list[str]


class SessionRow(BaseModel):
    date: date
    status: Literal["complete", "partial", "unusable"]
    status_reason: str | None
    coverage: float | None = Field(description="The share of the common hours that was measured.")
    synchronization: Literal["refresh", "grid"] | None
    n_returns: int | None
    slow_lag: int | None = Field(description="1 means a single scale.")
    sampling_seconds: int | None
    returns: list[float] | None = Field(description="Each member's open-to-close log return.")
    cojump_detected: bool | None = Field(description="Null if under two members were tested.")
    cojumps: list[Cojump] | None
    flags: list[str] = Field(description="What was done to make the matrices semi-definite.")
    covariance: Matrix | None
    continuous: Matrix | None
    jump: Matrix | None
    correlation: Matrix | None = None
    realized: Matrix | None = None
    two_scale: Matrix | None = None


class PairRow(BaseModel):
    """A row of a file."""

    date: date
    status: str
    cojump_detected: bool | None
    ticker_a: str
    ticker_b: str
    covariance: float | None
    continuous: float | None
    jump: float | None
    correlation: float | None
    realized: float | None
    two_scale: float | None


class SessionRows(Sourced, Rows[SessionRow]):
    as_of: date
    psd: Psd


class BasketForecastQuery(PatientQuery, BasketForecastOptions):
    pass


class Answer(Sourced):
    as_of: date = Field(description="The last session used.")
    model: str
    issued_at: datetime
    stale_after: datetime
    software_version: str
    specification: dict[str, Any]


class Ahead(BaseModel):
    horizon: int
    start: date
    end: date


class MatrixForecast(Ahead):
    covariance: Matrix = Field(description="Mean daily covariance in trading hours, in decimals.")
    correlation: Matrix
    volatility_annualized: list[float]
    repaired: bool = Field(description="The model's own matrix was not safely definite.")
    n_guarded: int = Field(description="Entries that the guard overrode.")
    weights: dict[str, float] = Field(description="Of `auto`'s correlation model.")


class BasketForecast(Answer):
    forecasts: list[MatrixForecast]


class BasketRiskQuery(PatientQuery, BasketRiskOptions):
    pass


class BasketRisk(Assessed):
    basket: str = Field(examples=["TECH"])
    tickers: list[str]
    weights: dict[str, float]
    specification: dict[str, Any]
    risk: list[PortfolioRisk]


class BasketStudy(Study):
    basket: str
    tickers: list[str]
    settings: dict[str, Any]
    warnings: list[Notice]


class BasketFits(BasketStudy):
    fits: list[CovarianceFit]


class BasketEvaluation(BasketStudy):
    window: int | None = Field(None, description="The one that was used.")
    origins_kept: int = Field(0, description="The latest origins that `/forecasts` has.")
    scores: list[MatrixScore]
    entries: list[EntryScore]
