"""Uploads and their reports."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, Field

from app.api.schemas.common import JobQuery, Notice
from volcast.errors import unknown_name
from volcast.requests.common import (
    checked,
)
from volcast.requests.prices import (
    FileOptions,
    OneSymbolOptions,
)


class SplitUploadQuery(JobQuery, FileOptions):
    mode: Literal["merge", "replace"] = Field(
        "merge", description="`replace` drops everything else that the ticker had."
    )
    dry_run: bool = Field(False, description="Report what would happen, and store nothing.")


class UploadQuery(SplitUploadQuery, OneSymbolOptions):
    pass


def upload_parameters(given: Mapping[str, str]) -> dict[str, Any]:
    """Check parameters that did not come in a request, as a request's are checked."""
    known = [name for name in UploadQuery.model_fields if name != "wait"]
    for name in given.keys() - known:
        raise unknown_name("parameter", name, known)
    return checked(UploadQuery, given).model_dump(mode="json", exclude={"wait"})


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
