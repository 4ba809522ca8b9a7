"""Positions, resolved to the tickers and rates that they move with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volcast.errors import ConflictError, InputError, NotFoundError, nearest_name
from volcast.market.calendars import Calendar, get_calendar
from volcast.notices import some
from volcast.portfolios.currencies import Leg, conversion, major_unit
from volcast.quant.arrays import Flags
from volcast.quant.portfolio.simulation import Positions
from volcast.tickers.data import TickerSettings

_NAMED = 20
_ROUND_THE_CLOCK_MINUTES = 22 * 60
_SATURDAY = 5


@dataclass(frozen=True, eq=False)
class Book:
    currency: str | None
    given: Mapping[str, float]
    """Market values by ticker, zeros included."""
    held: Sequence[str]
    """Those that are not zero, in order of name."""
    factors: Sequence[TickerSettings]
    """The tickers held, then the rates that are not."""
    positions: Positions

    @classmethod
    def of(
        cls, given: Mapping[str, float], currency: str | None, listed: Mapping[str, TickerSettings]
    ) -> "Book":
        """``listed`` has the tickers that exist. Without a ``currency`` nothing is converted."""
        if not (held := sorted(symbol for symbol, value in given.items() if value)):
            raise InputError("invalid_positions", "Give at least one position that is not zero.")
        _require_tickers(held, listed)
        rates = _rates(held, currency, listed)
        legs = [[(symbol, 1), *rates.get(listed[symbol].currency, ())] for symbol in held]
        symbols = dict.fromkeys([*held, *(symbol for own in legs for symbol, _ in own)])
        places = {symbol: place for place, symbol in enumerate(symbols)}
        shape = len(held), max(map(len, legs))
        factors, signs = np.zeros(shape, np.int64), np.zeros(shape)
        for row, own in enumerate(legs):
            for column, (symbol, sign) in enumerate(own):
                factors[row, column], signs[row, column] = places[symbol], sign
        positions = Positions(np.array([given[symbol] for symbol in held], float), factors, signs)
        return cls(currency, given, held, [listed[symbol] for symbol in symbols], positions)

    @cached_property
    def symbols(self) -> list[str]:
        """Of the factors."""
        return [factor.symbol for factor in self.factors]

    @cached_property
    def calendars(self) -> list[Calendar]:
        """Of the factors."""
        named = {name: get_calendar(name) for name in {each.calendar for each in self.factors}}
        return [named[factor.calendar] for factor in self.factors]

    @cached_property
    def is_rate(self) -> Flags:
        """Whether each factor converts a position."""
        converting = self.positions.factors[:, 1:][self.positions.signs[:, 1:] != 0]
        return np.isin(np.arange(len(self.factors)), converting)

    @cached_property
    def leads(self) -> Flags:
        """Whether each factor's sessions are the book's.

        They are those of its exchanges. What trades while they are all shut moves with their next
        session, so that a coin's weekend meets the Monday of the fund that hedges it.
        """
        of_calendar = {calendar: _sleeplessness(calendar) for calendar in set(self.calendars)}
        ranks = np.array([of_calendar[calendar] for calendar in self.calendars])
        is_held = np.arange(len(ranks)) < len(self.held)
        return is_held & (ranks == ranks[is_held].min())

    @property
    def staggered(self) -> bool:
        return len(set(self.calendars)) > 1


def is_exchange(calendar: Calendar) -> bool:
    """Whether it shuts at night and at weekends."""
    return _sleeplessness(calendar) == 0


def _sleeplessness(calendar: Calendar) -> int:
    hours = calendar.hours_on(calendar.known[1])
    weekends = max(hours.weekdays) >= _SATURDAY
    all_day = hours.marks[-1] - hours.marks[0] >= _ROUND_THE_CLOCK_MINUTES
    return 2 * weekends + all_day


def _require_tickers(held: Sequence[str], listed: Mapping[str, TickerSettings]) -> None:
    if missing := [symbol for symbol in held if symbol not in listed]:
        nearest = nearest_name(missing[0], listed.keys() - set(held))
        hint = f" Did you mean {nearest!r} for {missing[0]!r}?" if nearest else ""
        raise NotFoundError(
            "ticker_not_found",
            f"There is no ticker for the positions in {some(missing, _NAMED)}.{hint} Upload their "
            "prices, or leave them out.",
            tickers=missing,
        )


def _rates(
    held: Sequence[str], base: str | None, listed: Mapping[str, TickerSettings]
) -> dict[str | None, list[Leg]]:
    if base is None:
        return {}
    foreign = sorted({own for symbol in held if (own := listed[symbol].currency)})
    found = {own: conversion(own, base, listed) for own in foreign}
    if lacking := [own for own, legs in found.items() if legs is None]:
        names = list(dict.fromkeys(major_unit(own) + major_unit(base) for own in lacking))
        needing = [symbol for symbol in held if listed[symbol].currency in lacking]
        turned = major_unit(base) + major_unit(lacking[0])
        raise ConflictError(
            "missing_rate",
            f"There is no rate {some(names, _NAMED)} to value {some(needing)} in {base}. Upload "
            f"each as a ticker of that name, or the other way round, as {turned}.",
            rates=names,
        )
    return {own: legs for own, legs in found.items() if legs}
