"""A ticker's value at risk and its backtests."""

import datetime as dt
from typing import Any

from pydantic import BaseModel, Field, create_model

from app.api.schemas.common import Notice, PatientQuery, TableQuery
from app.api.schemas.forecasts import Current, WithEvents
from volcast.quant.risk import Side
from volcast.quant.risk.scoring import Calibration, RiskScore
from volcast.requests.risk import (
    Level,
    RiskHorizon,
    RiskOptions,
)


class RiskQuery(PatientQuery, RiskOptions):
    pass


class RiskRow(WithEvents):
    side: Side
    horizon: int = Field(examples=[1])
    level: float = Field(examples=[0.99])
    start: dt.date = Field(description="The first session held.", examples=["2025-11-04"])
    end: dt.date = Field(description="The last.", examples=["2025-11-04"])
    value_at_risk: float = Field(
        description="The loss over the whole horizon that is exceeded with probability "
        "1 - `level`, as a positive fraction of the position.",
        examples=[0.021],
    )
    expected_shortfall: float = Field(
        description="The mean loss beyond that, in the same unit.", examples=[0.027]
    )
    total_variance: float = Field(
        description="The daily forecast's, a mean over the horizon.", examples=[6.6e-5]
    )


class Risk(Current):
    n_returns: int = Field(description="The past returns that shape the tail.", examples=[1000])
    risk: list[RiskRow]
    software_version: str


class RiskBacktest(BaseModel):
    id: str
    ticker: str | None = Field(description="Null in a portfolio's, which has the next four.")
    portfolio: str | None = None
    currency: str | None = None
    positions_version: int | None = None
    positions: dict[str, float] | None = None
    side: Side | None
    scores: list[RiskScore]
    calibration: list[Calibration]
    warnings: list[Notice]
    data_versions: dict[str, int]
    software_version: str
    created_at: dt.datetime
    specification: dict[str, Any]


class RiskPathQuery(TableQuery):
    model: str | None = Field(
        None, description="`auto`, `riskmetrics`, and `gjr-garch` or `historical`."
    )
    horizon: RiskHorizon | None = None
    level: Level | None = None


# Built by a call, because `return` cannot name a field in a class body.
_PATH_FIELDS: dict[str, Any] = {
    "ticker": (str | None, Field(description="Null in a portfolio's, whose amounts are money.")),
    "model": str,
    "horizon": int,
    "level": float,
    "origin": (dt.date, Field(description="The close at which the risk was forecast.")),
    "date": (dt.date, Field(description="The last session held.")),
    "value_at_risk": float,
    "expected_shortfall": float,
    "return": (
        float,
        Field(description="The price's simple return, or the profit, from `origin` to `date`."),
    ),
    "exception": (bool, Field(description="The position lost more than `value_at_risk`.")),
}
RiskPathRow = create_model("RiskPathRow", **_PATH_FIELDS)
