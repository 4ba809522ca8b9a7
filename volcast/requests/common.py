"""Parts that many requests share, and the refusal of one that is unsound."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import islice
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    ValidationError,
    model_validator,
)

from volcast.errors import InputError, unknown_name
from volcast.portfolios.currencies import currency_code
from volcast.symbols import normalize

Request = TypeVar("Request", bound=BaseModel)

LONGEST_HORIZON = 252


def _iso_date(value: object) -> object:
    # Left to itself, pydantic takes 20240102 for a count of seconds.
    if not (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        raise ValueError("write the date as YYYY-MM-DD")
    return value


Day = Annotated[date, BeforeValidator(_iso_date)]
Currency = Annotated[str, AfterValidator(currency_code)]
Symbol = Annotated[str, AfterValidator(normalize)]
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


def checked(kind: type[Request], given: Mapping[str, Any]) -> Request:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise invalid_request((fault["loc"], fault["msg"]) for fault in error.errors()) from None


def invalid_request(faults: Iterable[tuple[Sequence[object], str]]) -> InputError:
    """From each fault's place and message. Values are never echoed: they may be huge."""
    causes = []
    for parts, message in islice(faults, 5):
        place = ".".join(str(part)[:40] for part in parts)
        causes.append(f"{place}: {message.removeprefix('Value error, ').rstrip('.')}.")
    return InputError("invalid_request", " ".join(causes))
