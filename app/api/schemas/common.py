"""Parts that many requests and responses share."""

from typing import Annotated, Generic, Literal, TypeVar

from fastapi import Path
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
)

from app.services.results import PageRequest
from volcast.requests.common import comma_list
from volcast.symbols import normalize

Row = TypeVar("Row")

LONGEST_WAIT = 300


TickerPath = Annotated[
    str, Path(description="Letter case is ignored.", examples=["SPY"]), AfterValidator(normalize)
]
Wait = Annotated[
    float, Field(ge=0, le=LONGEST_WAIT, description="Seconds to wait for the job to finish.")
]


class JobQuery(BaseModel):
    wait: Wait = 0


class PatientQuery(BaseModel):
    """For a request that is usually answered at once, but may need a job."""

    wait: Wait = 30


class TableQuery(BaseModel):
    limit: int = Field(10_000, ge=1, le=100_000, description="Rows in a page.")
    cursor: str | None = Field(None, max_length=512, description="The previous page's `next`.")
    format: Literal["json", "csv", "parquet"] = Field(
        "json", description="`csv` and `parquet` give the whole table as a file."
    )

    def page(self) -> PageRequest:
        return PageRequest(self.limit, self.cursor) if self.format == "json" else PageRequest()


class ManyQuery(TableQuery, PatientQuery):
    tickers: str | None = Field(None, description="Comma-separated; all by default.")

    def symbols(self) -> list[str] | None:
        return [normalize(name) for name in comma_list(self.tickers or "")] or None


class Problem(BaseModel):
    """An RFC 9457 problem. Some have further members, such as `line`, `needed` or `job_id`."""

    model_config = ConfigDict(extra="allow")

    type: str
    title: str
    status: int
    code: str = Field(description="Stable; for programs.", examples=["unknown_calendar"])
    detail: str = Field(description="The cause and the remedy; for people.")


class Notice(BaseModel):
    code: str = Field(examples=["missing_sessions"])
    detail: str


class Rows(BaseModel, Generic[Row]):
    data: list[Row]
    next: str | None = Field(description="The cursor of the next page, if there is one.")


class TickerRows(Rows[Row], Generic[Row]):
    ticker: str
    data_version: int
    warnings: list[Notice]
