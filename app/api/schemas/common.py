"""Parts that many requests and responses share."""

import re
from datetime import date
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Path
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    model_validator,
)

from app.services.results import PageRequest
from volcast.errors import InputError, unknown_name
from volcast.symbols import normalize

Row = TypeVar("Row")

LONGEST_WAIT = 300
LONGEST_HORIZON = 252


def _iso_date(value: object) -> object:
    # Left to itself, pydantic takes 20240102 for a count of seconds.
    if not (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        raise ValueError("write the date as YYYY-MM-DD")
    return value


Day = Annotated[date, BeforeValidator(_iso_date)]
Symbol = Annotated[str, AfterValidator(normalize)]
TickerPath = Annotated[
    str, Path(description="Letter case is ignored.", examples=["SPY"]), AfterValidator(normalize)
]
Wait = Annotated[
    float, Field(ge=0, le=LONGEST_WAIT, description="Seconds to wait for the job to finish.")
]
Horizon = Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]
Horizons = Annotated[list[Horizon], Field(min_length=1, description="In sessions.")]
ModelChoice = Annotated[
    str | dict[str, JsonValue],
    Field(description="A name from GET /v1/models, or `{name, label, ...options}`."),
]


def comma_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def whole_numbers(name: str, text: str, largest: int) -> tuple[int, ...]:
    """The distinct numbers of a comma-separated parameter, in order of size."""
    items = comma_list(text)
    if not 0 < len(items) <= 64 or not all(
        re.fullmatch(r"[0-9]{1,9}", item) and 1 <= int(item) <= largest for item in items
    ):
        raise InputError(
            "invalid_request",
            f"{name} must be up to 64 whole numbers from 1 to {largest}, separated by commas.",
        )
    return tuple(sorted(set(map(int, items))))


class Body(BaseModel):
    """A JSON request, in which an unknown field is refused with the nearest valid name."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                raise unknown_name("field", name, cls.model_fields)
        return given


class Period(BaseModel):
    start: Day | None = Field(None, description="The first session date.")
    end: Day | None = Field(None, description="The last session date.")

    @model_validator(mode="after")
    def _in_order(self) -> "Period":
        if self.start and self.end and self.start > self.end:
            raise InputError("invalid_period", f"start {self.start} is after end {self.end}.")
        return self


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
