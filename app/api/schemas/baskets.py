"""Baskets."""

from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import Path
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.api.schemas.common import (
    Body,
    Day,
    Horizons,
    Notice,
    PatientQuery,
    Period,
    Rows,
    Symbol,
    TableQuery,
)
from app.api.schemas.research import ConfidenceSet, Study, StudyRequest
from app.api.schemas.risk import RiskQuery
from volcast.baskets.tables import DEFAULT_MATRICES, MATRICES
from volcast.errors import InputError
from volcast.quant.covariance.evaluation import MatrixScore
from volcast.quant.covariance.fitting import CovarianceFit
from volcast.quant.covariance.models import DEFAULT_WINDOW
from volcast.quant.covariance.scoring import EntryScore
from volcast.symbols import normalize
from volcast.tickers.answers import DEFAULT_MODEL
from volcast.tickers.forecasting import DEFAULT_HORIZONS

BasketPath = Annotated[
    str,
    Path(description="Letter case is ignored.", examples=["TECH"]),
    AfterValidator(lambda name: normalize(name, "basket")),
]
Matrix = Annotated[list[list[float]], Field(description="In the order of `tickers`.")]
Psd = Literal["clip", "threshold"]
Synchronization = Literal["auto", "refresh", "grid"]
Quadratic = Literal["two-scale", "realized"]
_MODELS = "`auto`, `har`, `har-tcj`, `har-tcja`, `ewma` or `ewma-returns`"
BasketModel = Annotated[
    str | dict[str, Any], Field(description=f"{_MODELS}; or `{{name, label, psd, decay}}`.")
]
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-18, 1e18
_AS_OF = Field(None, description="Use only sessions up to this date.")
_WINDOW = Field(DEFAULT_WINDOW, ge=1, le=100_000, description="Rows in the rolling regression.")


class BasketChanges(Body):
    """What is left out keeps its value."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"tickers": ["SPY", "QQQ"]}]})

    tickers: list[Symbol] | None = Field(None, min_length=2, description="Needed for a new basket.")
    sampling_seconds: int = Field(
        300, ge=1, le=86_400, description="The realized covariance's interval, and the slow scale."
    )
    synchronization: Synchronization = Field(
        "auto", description="`auto` takes refresh time unless that collapses."
    )
    slow_lag: int | None = Field(
        None, ge=1, le=10_000, description="In returns; null chooses it each session."
    )
    quadratic: Quadratic = Field("two-scale", description="The estimator behind `covariance`.")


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


class BasketMeasuresQuery(TableQuery, Period, PatientQuery):
    psd: Psd = Field("clip", description="How `continuous` and `jump` are made semi-definite.")
    matrices: str = Field(
        ",".join(DEFAULT_MATRICES), description=f"Any of {', '.join(MATRICES)}; empty for none."
    )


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


class BasketForecastQuery(PatientQuery):
    horizons: str = Field(
        ",".join(map(str, DEFAULT_HORIZONS)), description="Comma-separated, in sessions."
    )
    model: str = Field(DEFAULT_MODEL, description=f"{_MODELS}.")
    psd: Psd | None = Field(None, description="For `har-tcj` and `har-tcja`; `clip` by default.")
    as_of: Day | None = _AS_OF
    window: int = _WINDOW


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


def parse_weights(text: str | None) -> dict[str, float] | list[float] | None:
    """``A:0.6,B:0.4`` or ``0.6,0.4``. A ticker's own name may hold a colon."""
    if text is None:
        return None
    items = [item.strip().rpartition(":") for item in text.split(",")]
    names = [normalize(name) for name, colon, _ in items if colon]
    with suppress(ValueError):
        values = [float(value) for _, _, value in items]
        sound = all(not value or _LEAST_WEIGHT <= abs(value) <= _MOST_WEIGHT for value in values)
        if sound and len(set(names)) == len(names) and len(names) in (0, len(values)):
            return dict(zip(names, values, strict=True)) if names else values
    raise InputError(
        "invalid_weights",
        "Write the weights as A:0.6,B:-0.4, each ticker once, or as 0.6,-0.4 in the members' "
        f"order. Each is 0, or from {_LEAST_WEIGHT:g} to {_MOST_WEIGHT:g} in size.",
    )


class BasketRiskQuery(PatientQuery):
    weights: str | None = Field(
        None,
        description="`A:0.6,B:-0.4`, or numbers in the members' order; equal by default. They are "
        "taken as given, so positions in money give losses in money.",
    )
    horizons: str = RiskQuery.model_fields["horizons"]  # type: ignore[assignment]
    levels: str = RiskQuery.model_fields["levels"]  # type: ignore[assignment]
    as_of: Day | None = _AS_OF


class Contribution(BaseModel):
    ticker: str
    value_at_risk: float
    expected_shortfall: float


class PortfolioRisk(Ahead):
    level: float
    value_at_risk: float = Field(description="A loss over the horizon, in the weights' unit.")
    expected_shortfall: float
    total_variance: float = Field(description="The portfolio's mean daily one, close to close.")
    contributions: list[Contribution] = Field(description="They sum to the two totals.")


class BasketRisk(Answer):
    weights: dict[str, float]
    n_returns: int = Field(description="The past returns that shape the tail.")
    risk: list[PortfolioRisk]


class BasketFitRequest(StudyRequest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"model": "har-tcja", "horizons": [1]}]}
    )

    model: BasketModel = "har"
    horizons: Horizons = Field([1, 5, 22])


class BasketEvaluationRequest(StudyRequest):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"models": ["auto", "har", "har-tcj"], "horizons": [1]}]}
    )

    models: list[BasketModel] = Field(["auto", "har", "har-tcj", "har-tcja"])
    horizons: Horizons = Field([1, 5, 22])
    window: int = _WINDOW
    benchmark: str = Field("har", description="A label from `models`, or a model's name.")
    loss: Literal["qlike", "frobenius", "min_variance"] = Field(
        "qlike", description="What Diebold-Mariano and the confidence set compare."
    )
    target: Literal["realized", "returns"] = Field(
        "realized", description="`returns` scores against products of open-to-close returns."
    )
    mcs: ConfidenceSet = ConfidenceSet()
    seed: int = Field(0, ge=0, lt=2**63)
    entries: bool | None = Field(None, description="Score each entry; by default up to 20 members.")


class BasketStudy(Study):
    basket: str
    tickers: list[str]
    settings: dict[str, Any]
    warnings: list[Notice]


class BasketFits(BasketStudy):
    fits: list[CovarianceFit]


class BasketEvaluation(BasketStudy):
    scores: list[MatrixScore]
    entries: list[EntryScore]
