"""A ticker's value at risk and its backtests."""

import datetime as dt
from typing import Any

from pydantic import BaseModel, Field, create_model

from app.api.schemas.common import ManyQuery, Notice, PatientQuery, Rows, TableQuery
from app.api.schemas.forecasts import Current, Gaps, Issued, WithEvents
from volcast.quant.risk import Side
from volcast.quant.risk.scoring import Calibration, RiskScore
from volcast.requests.common import Day, Period
from volcast.requests.risk import (
    Level,
    RiskHorizon,
    RiskOptions,
)


class RiskQuery(PatientQuery, RiskOptions):
    pass


class ManyRiskQuery(ManyQuery, RiskOptions):
    pass


class PublishedQuery(TableQuery, PatientQuery, Period):
    """`start` and `end` bound `as_of`."""

    horizon: RiskHorizon | None = None
    level: Level | None = None
    issued_by: Day | None = Field(None, description="Only what was said by this UTC day's end.")


class RiskHistoryQuery(PublishedQuery):
    side: Side = "long"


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


class ManyRiskRow(RiskRow, Current):
    n_returns: int


class ManyRiskRows(Gaps, Rows[ManyRiskRow]):
    warnings: list[Notice]


class RiskHistoryRow(RiskRow, Issued):
    issue_id: int = Field(description="Rises with each publication.")
    n_returns: int
    software_version: str
    warnings: list[Notice]


class RiskRefusal(Notice):
    issue_id: int
    issued_at: dt.datetime
    as_of: dt.date | None
    data_version: int
    software_version: str


class RiskHistory(Rows[RiskHistoryRow]):
    ticker: str
    refusals: list[RiskRefusal] = Field(description="Publications that had no figures, and why.")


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
