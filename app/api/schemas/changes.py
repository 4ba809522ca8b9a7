"""The feed of what was published."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from app.api.schemas.common import LONGEST_WAIT, TableQuery


class ChangesQuery(TableQuery):
    cursor: str | None = Field(
        None,
        max_length=512,
        description="An earlier `next`, or a row's `cursor`. Without one the feed starts at its "
        "beginning, and with `latest` at its end.",
    )
    wait: float = Field(
        0, ge=0, le=LONGEST_WAIT, description="Seconds to wait for a change, if there is none yet."
    )


class Change(BaseModel):
    position: int = Field(description="Rises in the order of commits, with gaps at times.")
    changed_at: datetime
    kind: Literal["ticker", "portfolio"]
    action: Literal["published", "deleted"]
    ticker: str | None
    portfolio: str | None
    as_of: date | None = Field(description="The close that the risk is from.")
    data_version: int | None = Field(description="A ticker's.")
    positions_version: int | None = Field(description="A portfolio's.")
    issue_id: int | None = Field(description="Its place in the risk history.")
    refusal: str | None = Field(description="If it has no risk, the code of the reason.")
    cursor: str = Field(description="Resumes after this row.")


class Changes(BaseModel):
    data: list[Change]
    next: str = Field(description="Where to go on. It is never null, since the feed has no end.")
    more: bool = Field(description="Further changes can be read at once.")
