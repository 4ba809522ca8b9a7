"""How a file is to be read, and a ticker's settings."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from volcast.requests.common import Body, Currency, Day, ModelChoice, Symbol

CALENDAR_FIELDS = ("calendar", "holidays", "special_sessions")
_MOST_DAYS = 3000


class FileOptions(BaseModel):
    """Whatever is left out is detected, and the report says what was assumed."""

    kind: Literal["trades", "quotes", "bars", "daily"] | None = None
    calendar: str | None = Field(
        None,
        max_length=200,
        description="An exchange such as `XNYS` (the default for a new ticker), `FX`, `24/7`, or "
        "hours such as `18:00-17:00 America/New_York Mon-Fri`.",
    )
    holidays: str | None = Field(
        None,
        max_length=_MOST_DAYS * 11,
        description="Dates to add to the calendar's holidays, such as `2027-01-01,2027-02-05`.",
    )
    special_sessions: str | None = Field(
        None,
        max_length=_MOST_DAYS * 11,
        description="Sessions to add or change, such as `2027-10-29:18:00-19:00`. A date alone has "
        "the regular hours.",
    )
    timezone: str | None = Field(
        None, max_length=100, description="The zone of stamps that have none; else the calendar's."
    )
    stamp: Literal["start", "end"] | None = Field(
        None, description="Which end of a bar is stamped."
    )
    bar_seconds: int | None = Field(None, ge=1, le=86_400)
    columns: str | None = Field(
        None, max_length=4000, description="`field:header` pairs, such as `time:DT,price:LAST`."
    )
    date: Day | None = Field(None, description="The date of a file that has only times of day.")
    day_first: bool | None = Field(None, description="Whether 01/02 is the first of February.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, max_length=40)
    sheet: str | None = Field(
        None, max_length=500, description="The one sheet, or member of an archive, to read."
    )
    units: Literal["decimal", "percent"] | None = Field(
        None, description="Of the returns behind a daily file's measures."
    )


class OneSymbolOptions(FileOptions):
    symbol: str | None = Field(
        None, max_length=200, description="The one symbol to take from a file that holds several."
    )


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
    holidays: list[Day] | None = Field(
        None, max_length=_MOST_DAYS, description="Closed days, beside the calendar's own."
    )
    special_sessions: dict[Day, Annotated[str, Field(max_length=200)]] | None = Field(
        None,
        max_length=_MOST_DAYS,
        description="By date: hours such as `18:00-19:00` in the calendar's zone, or `regular`.",
    )
    sampling_seconds: int | None = Field(None, ge=1, le=86_400)
    publish: list[ModelChoice] | None = Field(
        None, description="Models to forecast with after every change; `auto` always is."
    )
    currency: Currency | None = Field(
        None, description="Of its prices, such as `JPY` or `GBX`. Null means each portfolio's own."
    )
    context: Symbol | None = Field(
        None,
        description="A ticker, such as the VIX, whose closes `auto` reads too; null for none.",
    )
    cleaning: Cleaning | None = None
    splits: dict[Day, SplitVerdict | None] | None = Field(
        None,
        description="By date: true confirms a suspected split, false denies it, a number gives "
        "the new shares per old share, and null forgets the decision.",
    )
