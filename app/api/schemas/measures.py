"""Daily measures, jumps and intraday profiles."""

import datetime as dt
from typing import Annotated, Any, Generic, Literal

from pydantic import BaseModel, Field, create_model

from app.api.schemas.common import (
    ManyQuery,
    Notice,
    PatientQuery,
    Row,
    Rows,
    TableQuery,
    TickerRows,
)
from app.api.schemas.forecasts import Gaps
from volcast.quant.measuring.describing import SeriesStatistics
from volcast.requests.common import Period
from volcast.requests.measures import (
    FieldOptions,
    MeasureChoice,
    PeriodicityOptions,
    SessionOptions,
    SignatureOptions,
)
from volcast.tickers.fields import DESCRIPTIONS, TYPES


class SummaryQuery(PatientQuery, SessionOptions):
    pass


class JumpsQuery(TableQuery, SummaryQuery):
    pass


class MeasuresQuery(TableQuery, PatientQuery, FieldOptions):
    pass


class ManyMeasuresQuery(ManyQuery, FieldOptions):
    pass


class DoubtsQuery(TableQuery, PatientQuery, Period):
    pass


class StatisticsQuery(PatientQuery, FieldOptions):
    pass


class PeriodicityQuery(TableQuery, PatientQuery, PeriodicityOptions):
    pass


class SignatureQuery(TableQuery, PatientQuery, SignatureOptions):
    pass


_FIELDS: dict[str, Any] = {
    name: (kind | None, Field(None, description=DESCRIPTIONS[name])) for name, kind in TYPES.items()
}
MeasureRow = create_model("MeasureRow", **_FIELDS)
ManyMeasuresRow = create_model("ManyMeasuresRow", ticker=(str, ...), **_FIELDS)


class TickerNotice(Notice):
    ticker: str | None = Field(None, description="Absent if it is about the whole table.")


class ManyMeasuredRows(Gaps, Rows[Row], Generic[Row]):
    data_versions: dict[str, int] = Field(description="Of the tickers on this page.")
    warnings: list[TickerNotice] = Field(description="Theirs, over the whole period.")


class MeasuredRows(TickerRows[Row], Generic[Row]):
    options: MeasureChoice


class DoubtfulMove(BaseModel):
    date: dt.date
    state: Literal["doubtful", "removed", "real"] = Field(
        description="A `doubtful` move counts as real. A `real` one is so by your verdict."
    )
    reason: str = Field(
        description="In doubt: possible_split, unexplained_gap, lone_step, action_not_seen, "
        "last_print_dropped or price_below_zero. "
        "Removed: suspected_split, confirmed_split or adjusted. Or denied_split."
    )
    detail: str
    verdict: Annotated[bool | float, Field(description="What `splits` says of it.")] | None
    remedy: str = Field(description="How to settle it.")
    close_before: float | None
    open: float | None
    close: float | None
    counted_return: float | None = Field(description="The `return` of the measures, in logs.")
    adjustment: float | None = Field(description="What was added to the log change in price.")
    split_ratio: float | None = Field(description="New shares per old, as taken out.")
    gap: float | None = Field(description="ln(first price / `close_before`).")
    usual_gap: float | None = Field(description="Its standard deviation over the month before.")
    likeliest_ratio: float | None = Field(description="The split that would best explain the gap.")
    remainder: float | None = Field(description="The log move that this split would leave.")
    range_ratio: float | None = Field(description="The session's range over the month's median.")
    traded_value_ratio: float | None = Field(description="Likewise; null without volume.")
    split_odds: float | None = Field(description="Of a split against a real move; 3 removes it.")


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


class MeasureStatistics(BaseModel):
    ticker: str
    data_version: int
    options: MeasureChoice
    statistics: list[SeriesStatistics]
    correlations: dict[str, dict[str, float | None]] = Field(description="By field and field.")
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
