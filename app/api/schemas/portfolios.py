"""Portfolios."""

import datetime as dt
from typing import Annotated, Any, Generic, Literal

from fastapi import Path
from pydantic import AfterValidator, BaseModel, Field, create_model

from app.api.schemas.common import Notice, PatientQuery, Row, Rows, TableQuery
from volcast.requests.portfolios import (
    CovarianceOptions,
    PortfolioRiskOptions,
    PositionsFileOptions,
    ScenarioOptions,
    StressOptions,
)
from volcast.symbols import normalize

PortfolioPath = Annotated[
    str,
    Path(description="Letter case is ignored.", examples=["BOOK"]),
    AfterValidator(lambda name: normalize(name, "portfolio")),
]


class DefinitionQuery(PatientQuery, PositionsFileOptions):
    pass


class PortfolioRiskQuery(PatientQuery, PortfolioRiskOptions):
    pass


class ScenarioQuery(TableQuery, PatientQuery, ScenarioOptions):
    pass


class CovarianceQuery(TableQuery, PatientQuery, CovarianceOptions):
    pass


class StressQuery(PatientQuery, StressOptions):
    pass


class PortfolioView(BaseModel):
    portfolio: str = Field(examples=["BOOK"])
    currency: str = Field(examples=["USD"])
    state: Literal["current", "updating", "broken"] = Field(
        description="`broken` while it has no risk; the warning says why."
    )
    gross: float = Field(description="The sum of the positions' sizes.")
    net: float
    as_of: dt.date | None = Field(description="The close that its latest risk is from.")
    stale: bool = Field(description="A session has closed for which a member has no data.")
    stale_after: dt.datetime | None
    positions_version: int = Field(description="Raised by each change of positions or currency.")
    updated_at: dt.datetime = Field(description="When that was.")
    positions: dict[str, float] = Field(description="Market values, by ticker.")
    warnings: list[Notice]


class StaleMember(BaseModel):
    ticker: str
    as_of: dt.date = Field(description="Its last close.")
    share: float = Field(description="Of the variance of a session. A hedge's is negative.")


class Assessed(BaseModel):
    as_of: dt.date = Field(description="The latest close of any of the positions' exchanges.")
    model: str
    stale: bool = Field(description="A session has closed for which a member has no data.")
    stale_after: dt.datetime
    stale_members: list[StaleMember] = Field(description="Those that lack a close by `as_of`.")
    warnings: list[Notice]
    n_returns: int = Field(description="The past returns that shape the tail.")
    issued_at: dt.datetime = Field(description="If not published, when its inputs last changed.")
    data_versions: dict[str, int] = Field(description="Of the tickers and rates behind it.")
    software_version: str


class PortfolioAnswer(Assessed):
    portfolio: str | None = Field(description="Null for positions that came with the request.")
    currency: str
    positions_version: int | None
    issue_id: int | None = Field(description="Its place in the risk history, if it was published.")


class Contribution(BaseModel):
    ticker: str
    value_at_risk: float
    expected_shortfall: float


class Figures(BaseModel):
    horizon: int = Field(examples=[1])
    level: float = Field(examples=[0.99])
    start: dt.date = Field(description="The first session held.")
    end: dt.date = Field(description="The last.")
    value_at_risk: float = Field(description="A loss over the horizon, in the positions' unit.")
    expected_shortfall: float
    total_variance: float = Field(description="The profit's mean daily one, in that unit squared.")


class PortfolioEvent(BaseModel):
    kind: str = Field(examples=["earnings"])
    date: dt.date = Field(description="As uploaded.")
    session: dt.date = Field(description="The session whose close-to-close return holds it.")
    tickers: list[str] = Field(description="The positions and rates that it is for.")


class PortfolioRisk(Figures):
    events: list[PortfolioEvent] = Field(description="The scheduled events inside the horizon.")
    contributions: list[Contribution] = Field(description="They sum to the two totals.")


class PortfolioRiskAnswer(PortfolioAnswer):
    risk: list[PortfolioRisk]


class PublishedRisk(PortfolioRiskAnswer):
    positions: dict[str, float]


class _Issued(BaseModel):
    issue_id: int = Field(description="GET .../risk-history/{issue_id} gives the whole issue.")
    issued_at: dt.datetime
    as_of: dt.date
    positions_version: int
    currency: str


class PortfolioHistoryRow(Figures, _Issued):
    source_key: str = Field(description="A digest of the positions' and the data's versions.")
    software_version: str
    warnings: list[Notice]


class PortfolioHistory(Rows[PortfolioHistoryRow]):
    portfolio: str


class PortfolioRows(PortfolioAnswer, Rows[Row], Generic[Row]):
    horizon: int
    start: dt.date
    end: dt.date


# Built by a call, because `return` cannot name a field in a class body.
_SCENARIO_FIELDS: dict[str, Any] = {
    "date": (dt.date, Field(description="The past session that the scenario replays.")),
    "ticker": str,
    "return": (float, Field(description="In logs, in the portfolio's currency, at today's scale.")),
}
ScenarioRow = create_model("ScenarioRow", **_SCENARIO_FIELDS)


class CovarianceRow(BaseModel):
    ticker_a: str
    ticker_b: str
    covariance: float = Field(description="Of daily log returns in the portfolio's currency.")
    correlation: float


class StressPart(BaseModel):
    ticker: str
    profit: float


class StressPeriod(BaseModel):
    start: dt.date = Field(description="The first session whose return counts.")
    end: dt.date
    sessions: int
    profit: float = Field(description="In money. A loss is negative.")
    filled: int = Field(description="Tickers and rates that lacked returns in the period.")
    contributions: list[StressPart] = Field(description="Worst first; in `worst`, only ten.")


class Stress(BaseModel):
    portfolio: str
    currency: str
    positions_version: int
    first_session: dt.date = Field(description="The first return that there is.")
    as_of: dt.date = Field(description="The last.")
    period: StressPeriod | None = Field(description="From `start` to `end`, if either is given.")
    worst: list[StressPeriod] = Field(description="For each length, worst first; none overlap.")
    warnings: list[Notice]
    data_versions: dict[str, int]
    software_version: str
