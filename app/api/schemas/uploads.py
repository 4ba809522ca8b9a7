"""Uploads and their reports."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from app.api.schemas.common import Day, JobQuery, Notice
from volcast.errors import InputError, unknown_name


class SplitUploadQuery(JobQuery):
    """Whatever is left out is detected, and the report says what was assumed."""

    kind: Literal["trades", "quotes", "bars", "daily"] | None = None
    calendar: str | None = Field(
        None,
        max_length=200,
        description="An exchange such as `XNYS` (the default for a new ticker), `FX`, `24/7`, or "
        "hours such as `18:00-17:00 America/New_York Mon-Fri`.",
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
    units: Literal["decimal", "percent"] | None = Field(
        None, description="Of the returns behind a daily file's measures."
    )
    mode: Literal["merge", "replace"] = Field(
        "merge", description="`replace` drops everything else that the ticker had."
    )
    dry_run: bool = Field(False, description="Report what would happen, and store nothing.")


class UploadQuery(SplitUploadQuery):
    symbol: str | None = Field(
        None, max_length=200, description="The one symbol to take from a file that holds several."
    )


def upload_parameters(given: Mapping[str, str]) -> dict[str, Any]:
    """Check parameters that did not come in a request, as a request's are checked."""
    known = [name for name in UploadQuery.model_fields if name != "wait"]
    for name in given.keys() - known:
        raise unknown_name("parameter", name, known)
    try:
        return UploadQuery.model_validate(given).model_dump(mode="json", exclude={"wait"})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError("invalid_request", f"{fault['loc'][0]}: {fault['msg']}.") from None


class UploadReport(BaseModel):
    upload_id: str | None = Field(description="Null in a dry run.")
    ticker: str
    kind: Literal["trades", "quotes", "bars", "daily"]
    rows_read: int = Field(description="`rows_kept` plus the sum of `dropped`.")
    rows_kept: int
    dropped: dict[str, int] = Field(examples=[{"outside_session": 120}])
    sessions: int
    first_session: dt.date | None
    last_session: dt.date | None
    assumptions: dict[str, Any] = Field(
        examples=[{"calendar": "XNYS", "stamp": "start", "bar_seconds": 60}]
    )
    warnings: list[Notice]
    data_version: int


class UploadRow(UploadReport):
    state: Literal["active", "replaced", "withdrawn"]
    mode: Literal["merge", "replace"]
    file_name: str | None
    file_bytes: int
    sha256: str
    created_at: dt.datetime
    job_id: str


class TickerFailure(BaseModel):
    ticker: str
    code: str
    detail: str


class SplitUploadReport(BaseModel):
    uploads: list[UploadReport]
    failures: list[TickerFailure] = Field(description="Symbols that were refused and not changed.")
    warnings: list[Notice]


class Withdrawal(BaseModel):
    upload_id: str
    ticker: str
    data_version: int
