"""Tickers and their settings."""

from datetime import date, datetime
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from app.api.schemas.common import Body, Day, ModelChoice

SplitVerdict = StrictBool | Annotated[float, Field(ge=1e-9, le=1e9)]


class Cleaning(Body):
    """The steps that may remove rows. Prices that are not positive always go."""

    sizes: bool = Field(True, description="Trades whose size is not positive.")
    corrections: bool = Field(True, description="Corrected or cancelled trades.")
    conditions: bool = Field(True, description="Trades with an irregular TAQ sale condition.")
    main_venue: bool = Field(True, description="Trades off the day's largest venue.")
    merge_stamps: bool = Field(True, description="Ticks with one stamp become their median.")
    wide_spreads: bool = Field(True, description="Quotes over 50 times the day's median spread.")
    bad_prints: bool = Field(
        True, description="Prices that leave the level and come straight back."
    )
    scale_errors: bool = Field(True, description="A run on another scale makes a session unusable.")


class TickerChanges(Body):
    """What is left out keeps its value."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"calendar": "XNYS", "sampling_seconds": 300, "publish": ["auto", "har"]}]
        }
    )

    calendar: str | None = Field(None, max_length=200)
    sampling_seconds: int | None = Field(None, ge=1, le=86_400)
    publish: list[ModelChoice] | None = Field(
        None, description="Models to forecast with after every change; `auto` always is."
    )
    cleaning: Cleaning | None = None
    splits: dict[Day, SplitVerdict | None] | None = Field(
        None,
        description="By date: true confirms a suspected split, false denies it, a number gives "
        "the new shares per old share, and null forgets the decision.",
    )


class TickerView(BaseModel):
    ticker: str = Field(examples=["SPY"])
    calendar: str = Field(examples=["XNYS"])
    sampling_seconds: int
    data_version: int
    sessions: int
    used_sessions: int = Field(description="Those complete enough for the models.")
    first_session: date | None
    last_session: date | None
    as_of: date | None = Field(description="The last session used.")
    stale: bool = Field(description="A session after `as_of` has closed, or there is no data.")
    stale_after: datetime | None = Field(description="When the session after `as_of` closes.")
    updated_at: datetime
    publish: list[ModelChoice]
    cleaning: Cleaning
    splits: dict[date, SplitVerdict]
