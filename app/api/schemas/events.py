"""Events, and the reports of changes to them."""

import datetime as dt

from pydantic import BaseModel, Field

from app.api.schemas.common import JobQuery, Notice, PatientQuery, TableQuery
from volcast.requests.common import Period
from volcast.requests.events import EventFileOptions, EventFilters


class EventUploadQuery(JobQuery, EventFileOptions):
    dry_run: bool = Field(False, description="Report what would change, and store nothing.")


class EventsQuery(TableQuery, EventFilters):
    pass


class EventDeletionQuery(PatientQuery, EventFilters):
    pass


class TickerEventsQuery(TableQuery, Period):
    pass


class EventRow(BaseModel):
    id: str = Field(description="The same for the same symbol, kind and date.")
    symbol: str | None = Field(description="Null for every ticker.")
    kind: str = Field(examples=["earnings"])
    date: dt.date
    time: str | None = Field(description="`before_open`, `after_close` or a clock time.")
    timezone: str | None = Field(description="Of a clock time; null for each ticker's own.")
    value: float | None = Field(description="Of a `split`, `dividend`, `spin_off` or `roll`.")
    announced: dt.date | None = Field(description="No forecast knows of it before this date.")


class PlacedEventRow(EventRow):
    session: dt.date = Field(description="The session whose close-to-close return holds it.")
    night: bool = Field(description="Whether it falls before that session's open.")


class Republished(BaseModel):
    ticker: str
    data_version: int


class EventChange(BaseModel):
    tickers: list[Republished] = Field(description="Those that were published again.")
    warnings: list[Notice]


class EventReport(EventChange):
    rows_read: int = Field(description="The sum of `added`, `replaced` and `unchanged`.")
    added: int
    replaced: int = Field(description="Stored events with the same symbol, kind and date.")
    unchanged: int = Field(description="Rows that were stored already, or are repeated.")


class EventDeletion(EventChange):
    deleted: int
