"""Forecasts and the model catalogue."""

import datetime as dt
from datetime import date, datetime
from typing import Any

from pydantic import BaseModel, Field

from app.api.schemas.common import ManyQuery, Notice, PatientQuery, Rows, TableQuery
from app.api.schemas.uploads import TickerFailure
from volcast.requests.common import Day, Period
from volcast.requests.forecasts import ForecastChoice, ForecastOptions


class ForecastQuery(PatientQuery, ForecastOptions):
    pass


class LatestQuery(ManyQuery, ForecastChoice):
    as_of: Day | None = Field(
        None, description="Use only sessions up to this date. Any model and horizons go with it."
    )


class HistoryQuery(TableQuery, Period):
    model: str | None = None
    horizons: str | None = Field(None, description="Comma-separated, in sessions.")
    requested: bool = Field(False, description="Also list forecasts that were computed on request.")


class Issued(BaseModel):
    as_of: date = Field(description="The last session used.", examples=["2025-11-03"])
    model: str = Field(examples=["auto"])
    data_version: int = Field(examples=[7])
    issued_at: datetime


class Named(BaseModel):
    ticker: str = Field(examples=["SPY"])


class Current(Issued, Named):
    stale: bool = Field(description="A session after `as_of` has closed.", examples=[False])
    warnings: list[Notice]


class Numbers(BaseModel):
    horizon: int = Field(examples=[5])
    start: date = Field(description="The first session forecast.", examples=["2025-11-04"])
    end: date = Field(description="The last.", examples=["2025-11-10"])
    variance: float = Field(
        description="Mean daily variance of log returns in trading hours, in decimals.",
        examples=[4.1e-5],
    )
    volatility_annualized: float | None = Field(
        description="Null if the target is not a variance, or `guard=none` let it go negative.",
        examples=[0.102],
    )
    total_variance: float | None = Field(
        description="With the overnight and break moves: the mean squared close-to-close log "
        "return. If it is null, `warnings` says why.",
        examples=[6.6e-5],
    )
    total_volatility_annualized: float | None = Field(examples=[0.129])
    guarded: bool = Field(description="The guard overrode the model.", examples=[False])


class ComingEvent(BaseModel):
    kind: str = Field(examples=["earnings"])
    date: dt.date = Field(description="As uploaded.", examples=["2025-11-05"])
    session: dt.date = Field(
        description="The session whose close-to-close return holds it.", examples=["2025-11-06"]
    )
    night: bool = Field(description="It falls in the night before that session.")
    added_variance: float = Field(
        description="What it adds in trading hours to the sum of the horizon's daily variances. "
        "Only `auto` gives more than 0.",
        examples=[1.6e-4],
    )
    added_total_variance: float | None = Field(
        description="The same from close to close.", examples=[7.9e-4]
    )


class WithEvents(BaseModel):
    events: list[ComingEvent] = Field(description="The scheduled events inside the horizon.")


class ComingSession(BaseModel):
    date: dt.date
    variance: float = Field(description="Of its trading hours.", examples=[4.1e-5])
    total_variance: float | None = Field(description="From the close before.", examples=[6.6e-5])
    events: list[str] = Field(description="The kinds of event that it holds.")


class Quantiles(BaseModel):
    quantiles: dict[str, float] | None = Field(
        description="Of the outcome that `variance` forecasts, by probability. If it is null, "
        "`warnings` says why. Files have the columns `quantile_05` to `quantile_95` instead.",
        examples=[{"0.05": 1.6e-5, "0.25": 2.5e-5, "0.5": 3.4e-5, "0.75": 4.9e-5, "0.95": 9e-5}],
    )


class FlatQuantiles(BaseModel):
    quantile_05: float | None
    quantile_25: float | None
    quantile_50: float | None
    quantile_75: float | None
    quantile_95: float | None


class LiveFit(BaseModel):
    rows: int = Field(description="The rows that the regression was fitted on.")
    coefficients: dict[str, float | None]
    dropped: list[str] = Field(description="Terms that were all zero or collinear.")
    weights: dict[str, float] = Field(description="By member, for averages and `auto`.")


class HorizonForecast(WithEvents, Quantiles, Numbers):
    fit: LiveFit


class Forecast(Current):
    forecasts: list[HorizonForecast]
    daily: list[ComingSession] = Field(
        [], description="With `daily=true`: each coming session. The horizons are their means."
    )
    software_version: str
    specification: dict[str, Any]


class LatestRow(WithEvents, Quantiles, Numbers, Current):
    pass


class LatestFileRow(FlatQuantiles, Numbers, Current):
    pass


class Gaps(BaseModel):
    """Of the whole table, on each page."""

    unavailable: list[TickerFailure] = Field(description="Tickers with no answer, and why.")
    stale_tickers: list[str] = Field(description="Those for which a later session has closed.")


class LatestRows(Gaps, Rows[LatestRow]):
    warnings: list[Notice]


class Scored(Numbers, Issued):
    actual: float | None = Field(description="What was realized, once the horizon has passed.")
    published: bool
    software_version: str


class HistoryRow(WithEvents, Quantiles, Scored):
    pass


class HistoryFileRow(FlatQuantiles, Scored):
    pass


class ModelRow(BaseModel):
    name: str
    kind: str
    description: str
    equation: str | None
    source: str
    measures: list[str] = Field(description="The daily measures that it needs.")
    defaults: dict[str, Any] = Field(description="Every option that it takes.")
    members: list[str]
