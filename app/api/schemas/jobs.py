"""Jobs."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from app.api.schemas.common import JobQuery, Problem, TableQuery
from volcast.requests.common import Symbol

Result = TypeVar("Result")
State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class JobRow(BaseModel):
    id: str
    kind: str = Field(examples=["upload"])
    state: State
    ticker: str | None
    progress: float = Field(ge=0, le=1)
    error: Problem | None
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class Waiting(BaseModel):
    code: str = Field(description="`awaits_worker`, `awaits_job`, or that of the outage it met.")
    detail: str
    job_id: str | None = Field(description="The job that has to end first.")


class JobView(JobRow):
    result: dict[str, Any] | None
    waiting: Waiting | None = Field(None, description="Why a queued job is not running.")


class FinishedJob(JobRow, Generic[Result]):
    result: Result


class RetryQuery(JobQuery):
    out_of_order: bool = Field(False, description="Apply it even on top of later changes.")


class JobsQuery(TableQuery):
    state: State | None = None
    kind: str | None = None
    ticker: Symbol | None = None
