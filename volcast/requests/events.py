"""How a table of events is to be read, and which stored events are meant."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from volcast.market.clock import get_zone
from volcast.market.events import kind_named
from volcast.requests.common import Period, Symbol
from volcast.symbols import normalize

ZoneName = Annotated[str, Field(max_length=100), AfterValidator(lambda name: get_zone(name).name)]
SymbolOrAll = Annotated[str, AfterValidator(lambda name: name if name == "*" else normalize(name))]
Kind = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$"), AfterValidator(kind_named)]


class EventFileOptions(BaseModel):
    timezone: ZoneName | None = Field(
        None, description="Of clock times. With none, each ticker reads them on its own clock."
    )
    symbol: Symbol | None = Field(None, description="The ticker of the rows that name none.")
    day_first: bool | None = Field(None, description="Whether 01/02 is the first of February.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    encoding: str | None = Field(None, max_length=40)


class EventFilters(Period):
    symbol: SymbolOrAll | None = Field(
        None, description="The events that name it; with `*`, those that are for all tickers."
    )
    kind: Kind | None = Field(None, examples=["earnings"])
