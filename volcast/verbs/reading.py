"""From what a caller passes to prices and baskets in memory, and to checked requests."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import Any

from volcast import results
from volcast.arguments import Data, as_body, as_query, as_source
from volcast.baskets.memory import Basket
from volcast.errors import InputError, unknown_name
from volcast.market.calendars import Amended, spelled
from volcast.market.source import UploadOptions
from volcast.notices import some
from volcast.portfolios.memory import Portfolio
from volcast.quant.covariance.sessions import BasketSettings
from volcast.requests.baskets import BasketChanges
from volcast.requests.common import Body, Request, checked
from volcast.requests.prices import CALENDAR_FIELDS, OneSymbolOptions, TickerChanges
from volcast.symbols import normalize
from volcast.tickers.answers import Document
from volcast.tickers.data import TickerSettings
from volcast.tickers.loading import with_warning
from volcast.tickers.memory import Prices, load
from volcast.verbs.events import GivenEvents

# These are data and no settings, so prices that are read already take them too.
_BESIDE = ("events", "context")
_SETTINGS = tuple(
    n for n in TickerChanges.model_fields if n not in ("publish", *_BESIDE, *CALENDAR_FIELDS)
)
_READING = (*OneSymbolOptions.model_fields, *_SETTINGS, "ticker", *_BESIDE)


def read(data: Data, **options: Any) -> Prices:
    """Clean a path, a file's bytes, or a pandas, polars or Arrow table into one ticker's sessions.

    ``options`` are an upload's parameters (``calendar``, ``timezone``, ``columns``, ``symbol``...),
    a ticker's settings (``sampling_seconds``, ``cleaning``, ``splits``), a name, ``ticker``,
    ``events``, one table or a list, and ``context``, the prices of a series such as the VIX.
    The result's ``report`` says what was assumed and dropped.
    """
    prices = read_quietly(data, options)
    results.answer(prices.report)
    return prices


def basket(members: Mapping[str, Prices | Data], name: str = "BASKET", **options: Any) -> Basket:
    """Measure tickers jointly, over the sessions that they share.

    ``options`` are a basket's settings, and those of `read` for members that are not read yet.
    """
    if not isinstance(members, Mapping):
        raise InputError("invalid_request", 'Name the members, as in {"SPY": spy, "QQQ": qqq}.')
    named, changes = several(members, BasketChanges, {**options, "tickers": list(members)})
    settings = BasketSettings(**changes.model_dump(exclude={"tickers"}))
    return Basket.measure(normalize(name, "basket"), list(named.values()), settings)


def read_quietly(data: Data, options: Mapping[str, Any]) -> Prices:
    """As `read`, with the warnings only in the report."""
    if isinstance(data, Prices | Basket | Portfolio | Mapping):
        detail = f"This takes one ticker's file or table, not a {type(data).__name__}."
        raise InputError("invalid_request", detail)
    _refuse_unknown("parameter", options, _READING)
    about_file = checked(OneSymbolOptions, as_query(_only(options, OneSymbolOptions.model_fields)))
    given = about_file.model_dump(mode="json")
    calendar = spelled(Amended(TickerSettings.calendar).changed(*map(given.pop, CALENDAR_FIELDS)))
    upload = UploadOptions(**given)
    source, ticker = as_source(data), options.get("ticker")
    symbol = normalize(str(ticker or _named_after(upload.symbol, data)))
    settings = _settings(symbol, calendar, _only(options, _SETTINGS))
    events = GivenEvents.of(options, beside_prices=True)
    market = _context(options)

    def complete(found: Prices) -> Prices:
        found = found.with_context(market) if market else found
        found, doubts = events.attach(replace(found, named=bool(ticker)))
        return replace(
            found, report=reduce(with_warning, [*events.warnings, *doubts], found.report)
        )

    prices = load(source, upload, settings, complete)
    if ticker or upload.symbol:
        return prices
    # The name was only made up, so a symbol that differs from it means nothing.
    warnings = [each for each in prices.report["warnings"] if each["code"] != "symbol_differs"]
    return replace(prices, report={**prices.report, "warnings": warnings})


def request_of(kind: type[Request], options: Mapping[str, Any]) -> Request:
    """For data that are read already, which take none of the options of `read`."""
    is_body = issubclass(kind, Body)
    unknown = "field" if is_body else "parameter"
    for name in (options.keys() & _READING) - kind.model_fields.keys():
        detail = f"These prices are read already. Give {name}= to read, basket or portfolio."
        raise InputError(f"unknown_{unknown}", detail)
    _refuse_unknown(unknown, options, kind.model_fields)
    return checked(kind, as_body(options) if is_body else as_query(options))


def one(
    subject: Prices | Data, kind: type[Request], options: Mapping[str, Any]
) -> tuple[Prices, Request]:
    """A verb's prices and request. The request is checked before anything is read."""
    if isinstance(subject, Prices):
        request = request_of(kind, _less_data(options))
        events = GivenEvents.of(options, beside_prices=False)
        prices, doubts = events.attach(subject)
        results.answer({"warnings": [*events.warnings, *doubts]})
        market = _context(options)
        return prices.with_context(market) if market else prices, request
    request, about_file = _split(kind, options)
    return read_quietly(subject, about_file), request


def several(
    subjects: Mapping[str, Prices | Data], kind: type[Request], options: Mapping[str, Any]
) -> tuple[dict[str, Prices], Request]:
    """The same for several tickers, each of which takes its key as its name."""
    symbols = [normalize(str(name)) for name in subjects]
    if repeated := [symbol for symbol, count in Counter(symbols).items() if count > 1]:
        raise InputError("duplicate_member", f"Name each ticker once. Repeated: {some(repeated)}.")
    if not symbols:
        raise InputError("invalid_request", "Give at least one ticker.")
    all_read = all(isinstance(each, Prices) for each in subjects.values())
    if all_read:
        request, about_file = request_of(kind, _less_data(options)), dict[str, Any]()
    else:
        request, about_file = _split(kind, options)
    events = GivenEvents.of(options, beside_prices=not all_read).for_several(symbols)
    results.answer({"warnings": events.warnings})
    market, named = _context(options), {}
    for symbol, each in zip(symbols, subjects.values(), strict=True):
        if isinstance(each, Prices):
            own, _ = events.only(symbol).attach(each.renamed(symbol))
            named[symbol] = own.with_context(market) if market else own
            continue
        try:
            named[symbol] = read_quietly(
                each,
                {**about_file, "ticker": symbol, "events": events.only(symbol), "context": market},
            )
        except InputError as error:
            raise InputError(error.code, f"{symbol}: {error.detail}", **error.extra) from None
        results.answer({"uploads": [named[symbol].report]})
    return named, request


def reported(document: Document, prices: Prices, subject: object) -> Document:
    """If the verb did the reading, its answer also tells what that assumed and warned of."""
    if isinstance(subject, Prices):
        return document
    own = results.plain(document["warnings"])
    further = [each for each in prices.report["warnings"] if each not in own]
    return {**document, "warnings": [*own, *further], "report": prices.report}


def _split(kind: type[Request], options: Mapping[str, Any]) -> tuple[Request, dict[str, Any]]:
    unknown = "field" if issubclass(kind, Body) else "parameter"
    _refuse_unknown(unknown, options, (*kind.model_fields, *_READING))
    own = _only(options, kind.model_fields)
    return request_of(kind, own), _only(options, options.keys() - own.keys())


def _context(options: Mapping[str, Any]) -> Prices | None:
    """A file or table is taken to close with New York. For another market, `read` it first."""
    given = options.get("context")
    if given is None or isinstance(given, Prices):
        return given
    try:
        return read_quietly(given, {"ticker": "CONTEXT"})
    except InputError as error:
        raise InputError(error.code, f"In the context: {error.detail}", **error.extra) from None


def _less_data(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Beside prices that are read already, ``timezone`` can only be that of the events."""
    taken = _BESIDE if options.get("events") is None else (*_BESIDE, "timezone")
    return _only(options, options.keys() - taken)


def _only(options: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _refuse_unknown(kind: str, options: Mapping[str, Any], valid: Iterable[str]) -> None:
    for name in options:
        if name not in valid:
            raise unknown_name(kind, name, valid)


def _settings(symbol: str, calendar: str, given: Mapping[str, Any]) -> TickerSettings:
    changes = checked(TickerChanges, as_body(given)).model_dump(mode="json", exclude_unset=True)
    verdicts = changes.pop("splits", {}).items()
    splits = {day: verdict for day, verdict in verdicts if verdict is not None}
    return TickerSettings(symbol, calendar, splits=splits, **changes)


def _named_after(symbol: str | None, data: Data) -> str:
    name = symbol or (Path(data).name if isinstance(data, str | PathLike) else "PRICES")
    word = re.search(r"[^\W_]{1,32}", name)
    return word[0] if word else "FILE"
