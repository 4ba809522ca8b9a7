"""Tickers and their settings."""

from datetime import date, datetime

from pydantic import BaseModel, Field

from volcast.requests.common import ModelChoice
from volcast.requests.prices import Cleaning, SplitVerdict


class TickerView(BaseModel):
    ticker: str = Field(examples=["SPY"])
    calendar: str = Field(examples=["XNYS"])
    currency: str | None = Field(description="Of its prices; null means each portfolio's own.")
    sampling_seconds: int
    data_version: int
    software_version: str | None = Field(
        description="The release that made its results. Null or an earlier one awaits its upgrade."
    )
    sessions: int
    used_sessions: int = Field(description="Those complete enough for the models.")
    first_session: date | None
    last_session: date | None
    as_of: date | None = Field(description="The last session whose close is final.")
    stale: bool = Field(description="A session after `as_of` has closed, or there is no data.")
    stale_after: datetime | None = Field(description="When the session after `as_of` closes.")
    updated_at: datetime
    publish: list[ModelChoice]
    context: str | None = Field(description="The ticker whose closes `auto` reads too.")
    cleaning: Cleaning
    splits: dict[date, SplitVerdict]
    holidays: list[date] = Field(description="Beside the calendar's own.")
    special_sessions: dict[date, str] = Field(description="Hours by date, or `regular`.")
