"""Daily measures, jumps and intraday profiles."""

import datetime as dt
from typing import Any, Generic, Literal

from pydantic import BaseModel, Field, create_model

from app.api.schemas.common import Day, Notice, PatientQuery, Period, Row, TableQuery, TickerRows
from volcast.quant.jumps.registry import TEST_NAMES
from volcast.tickers.fields import DESCRIPTIONS, TYPES
from volcast.tickers.tables import Selection

_INTERVAL = Field(None, ge=1, le=86_400, description="The ticker's own by default.")


class MeasureChoice(BaseModel):
    sampling_seconds: int | None = _INTERVAL
    sampling: Literal["calendar", "business"] = "calendar"
    jump_test: str = Field("abd-lm", description=f"One of {', '.join(TEST_NAMES)}.")
    alpha: float = Field(0.001, gt=0, le=0.5, description="The level of the jump test.")
    noise_robust: bool = Field(False, description="Pre-averaged estimators and tests.")
    drift_robust: bool = Field(False, description="Centre the returns for the test.")
    periodicity: Literal["none", "test", "all"] = Field(
        "test", description="What the intraday pattern is filtered from."
    )
    periodicity_window: int = Field(252, ge=22, le=1008, description="In earlier sessions.")


class SummaryQuery(PatientQuery, MeasureChoice, Period):
    def selection(self) -> Selection:
        options = self.model_dump(include=set(MeasureChoice.model_fields), exclude_defaults=True)
        return Selection(options, self.start, self.end)


class JumpsQuery(TableQuery, SummaryQuery):
    pass


class MeasuresQuery(JumpsQuery):
    fields: str | None = Field(None, description="Comma-separated names, or `all`.")


class PeriodicityQuery(TableQuery, PatientQuery):
    sampling_seconds: int | None = _INTERVAL
    periodicity_window: int = Field(252, ge=22, le=1008, description="In sessions.")
    as_of: Day | None = Field(None, description="The last session to use.")


class SignatureQuery(TableQuery, PatientQuery, Period):
    intervals: str | None = Field(
        None, description="Comma-separated seconds; by default from 1 to 3600, as the data allow."
    )


_FIELDS: dict[str, Any] = {
    name: (kind | None, Field(None, description=DESCRIPTIONS[name])) for name, kind in TYPES.items()
}
MeasureRow = create_model("MeasureRow", **_FIELDS)


class MeasuredRows(TickerRows[Row], Generic[Row]):
    options: MeasureChoice


class JumpRow(BaseModel):
    date: dt.date
    time: dt.datetime = Field(description="The end of the interval that holds the jump.")
    size: float = Field(description="The interval's log return.")
    variation: float | None = Field(description="Its square, less an ordinary return's.")
    statistic: float | None
    pvalue: float | None


class JumpSummary(BaseModel):
    ticker: str
    data_version: int
    options: MeasureChoice
    sessions: int
    sessions_tested: int
    jump_days: int
    jump_day_share: float | None
    variation_shares: dict[str, float | None] = Field(description="Each part over total RV.")
    activity_index: float | None
    activity_reading: Literal["estimated", "too_few_jumps", "too_few_sessions"]
    warnings: list[Notice]


class PeriodicityRow(BaseModel):
    slot: int
    time: str = Field(description="The interval's end, in `timezone`.", examples=["09:35:00"])
    factor: float = Field(description="Volatility relative to the day's; the mean square is 1.")


class PeriodicityRows(TickerRows[PeriodicityRow]):
    as_of: dt.date
    sessions: int
    sampling_seconds: int
    timezone: str


class SignatureRow(BaseModel):
    sampling_seconds: int
    sessions: int
    mean_rv: float | None
    std_error: float | None
    zero_return_share: float | None
