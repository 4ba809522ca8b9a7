"""From the tables that a caller passes as ``events=`` to the events of prices in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from volcast import results
from volcast.arguments import Data, as_query, as_source
from volcast.errors import InputError, unknown_name
from volcast.market import event_tables
from volcast.market.event_tables import EventOptions, EventTable
from volcast.market.events import Event
from volcast.notices import Notice, some
from volcast.requests.common import checked
from volcast.requests.events import EventFileOptions
from volcast.tickers.memory import Prices, scratch_folder


def read_events(data: Data, **options: Any) -> EventTable:
    """Check a table of events once, for the ``events=`` of any number of calls.

    ``options``: ``timezone``, ``symbol``, ``day_first``, ``decimal`` and ``encoding``.
    """
    table = _read(data, options)
    results.answer({"warnings": table.warnings})
    return table


@dataclass(frozen=True)
class GivenEvents:
    events: Sequence[Event] = ()
    warnings: Sequence[Notice] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any], *, beside_prices: bool) -> "GivenEvents":
        """From a verb's ``events``, which is a table or a list of them, and its ``timezone``."""
        given, zone = options.get("events"), options.get("timezone")
        events: list[Event] = []
        warnings: list[Notice] = []
        for each in given if isinstance(given, list | tuple) else [given]:
            if isinstance(each, EventTable | GivenEvents):
                events += each.events
                # `read_events` has raised a table's warnings already.
                warnings += each.warnings if isinstance(each, GivenEvents) else ()
            elif each is not None and getattr(each, "shape", (1,))[0]:  # a filter may leave no row
                table = _read_argument(each, zone)
                events += table.events
                warnings += table.warnings
                if beside_prices and zone and any(event.zone for event in table.events):
                    warnings.append(_shared_zone(zone))
        return cls(events, list(dict.fromkeys(warnings)))

    def for_several(self, symbols: Sequence[str]) -> "GivenEvents":
        for event in self.events:
            if event.symbol is None and (event.adjusts_returns or event.kind == "earnings"):
                detail = f"The {event.kind} of {event.date} needs its ticker. Fill in `symbol`."
                raise InputError("missing_symbol", detail)
        named = {event.symbol for event in self.events if event.symbol}
        if not named or named.intersection(symbols):
            return self
        return replace(self, warnings=[*self.warnings, _none_for(some(symbols), sorted(named))])

    def only(self, symbol: str) -> "GivenEvents":
        return GivenEvents([event for event in self.events if event.symbol in (None, symbol)])

    def attach(self, prices: Prices) -> tuple[Prices, list[Notice]]:
        """The prices with the events that concern them, and any doubt of which those are."""
        if not self.events:
            return prices, []
        name, notices = self._name_of(prices)
        own = prices.settings.symbol
        concerning = (event for event in self.events if event.symbol in (None, name))
        renamed = (replace(event, symbol=own) if _is_own(event) else event for event in concerning)
        return prices.with_events(renamed), notices

    def _name_of(self, prices: Prices) -> tuple[str, list[Notice]]:
        symbols = sorted({event.symbol for event in self.events if event.symbol})
        in_file = None if prices.named else prices.report["assumptions"].get("symbol")
        name = in_file.replace("/", "-") if in_file else prices.settings.symbol
        if not symbols or name in symbols:
            return name, []
        if prices.named or in_file:
            return name, [_none_for(name, symbols)]
        if len(symbols) > 1:
            raise InputError(
                "several_symbols",
                f"The events name {some(symbols)}, and the prices have no name. Give ticker= "
                "where they are read, or pass only their own events.",
            )
        detail = f"The prices were taken for those of {symbols[0]}. To say so, give ticker=."
        return symbols[0], [Notice("events_symbol_assumed", detail)]


def _is_own(event: Event) -> bool:
    return event.symbol is not None or event.adjusts_returns or event.kind == "earnings"


def _read(data: Data, options: Mapping[str, Any]) -> EventTable:
    for name in options.keys() - EventFileOptions.model_fields.keys():
        raise unknown_name("parameter", name, EventFileOptions.model_fields)
    asked = EventOptions(**checked(EventFileOptions, as_query(options)).model_dump())
    with scratch_folder() as scratch:
        return event_tables.read_events(as_source(data), asked, scratch, for_one_ticker=True)


def _read_argument(data: Data, zone: str | None) -> EventTable:
    try:
        return _read(data, {"timezone": zone})
    except InputError as error:
        how = " Options for the table go to volcast.read_events." * error.code.startswith("ambig")
        raise InputError(error.code, f"In the events: {error.detail}{how}", **error.extra) from None


def _none_for(name: str, symbols: Sequence[str]) -> Notice:
    return Notice("no_own_events", f"The events name {some(symbols)}, but not {name}.")


def _shared_zone(zone: str) -> Notice:
    return Notice(
        "timezone_assumed",
        f"timezone={zone} was taken for the events' clock times as well as for the prices. If they "
        "differ, give the events a `timezone` column, read them with volcast.read_events, or "
        "pass --events-timezone.",
    )
