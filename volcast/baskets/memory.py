"""A basket held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from volcast.baskets import hours, tables
from volcast.baskets.caveats import session_warnings, stale_warnings
from volcast.baskets.data import BasketData, basket_history, nothing_shared, nothing_until
from volcast.baskets.measuring import BasketDay, measure_sessions, with_own_measures
from volcast.baskets.members import check_members, joint_sessions
from volcast.portfolios.memory import Market
from volcast.quant.covariance.sessions import BasketSettings, Estimates
from volcast.tickers.answers import Document
from volcast.tickers.data import TickerData
from volcast.tickers.fields import is_final


@dataclass(frozen=True, eq=False)
class Basket:
    """Tickers measured jointly, over the sessions that they share."""

    name: str
    symbols: tuple[str, ...]
    settings: BasketSettings
    members: Sequence[TickerData] = field(repr=False)
    days: Sequence[BasketDay] = field(repr=False)
    estimates: dict[date, Estimates] = field(repr=False)

    @classmethod
    def measure(
        cls, name: str, members: Sequence[TickerData], settings: BasketSettings
    ) -> "Basket":
        check_members(members)
        symbols, joint = tuple(each.settings.symbol for each in members), joint_sessions(members)
        found = {day.date: (day, own) for day, own in measure_sessions(symbols, settings, joint)}
        days = [with_own_measures(found[each.date][0], each, symbols) for each in joint]
        if not (estimates := {day.date: own for day, own in found.values() if own}):
            raise nothing_shared(name, members, days)
        return cls(name, symbols, settings, members, days, estimates)

    @cached_property
    def market(self) -> Market:
        """The members, as its risk reads them."""
        return Market(dict(zip(self.symbols, self.members, strict=True)))

    def data(self, end: date | None = None, last: int | None = None) -> BasketData:
        """The ``last`` used sessions up to ``end``."""
        used = [day for day in self.days if day.used and day.date <= (end or date.max)]
        if not (used := used[-last if last else 0 :]):
            raise nothing_until(self.name, end)
        estimates = (self.estimates[day.date] for day in used)
        history = basket_history(self.symbols, self.settings, used, estimates, {})
        return BasketData(self.members, history, self._between(used[0].date, used[-1].date))

    def measure_table(self, selection: tables.Selection) -> Document:
        """A row for each session."""
        days = self._between(selection.start, selection.end)
        rows = [
            tables.by_session(day, self.estimates.get(day.date), self.settings, selection)
            for day in days
        ]
        warnings = session_warnings([member.settings for member in self.members], days)
        about = {"as_of": max(self.estimates), "psd": selection.psd, "warnings": warnings}
        return self.served({"data": rows, **about})

    def served(self, answer: Document) -> Document:
        """The answer with the basket's name and members, and whether it is stale by now."""
        latest = {
            symbol: _last_final(member)
            for symbol, member in zip(self.symbols, self.members, strict=True)
        }
        until = hours.stale_after([member.settings for member in self.members], answer["as_of"])
        stale = stale_warnings(latest, answer["as_of"], until)
        now = {"stale": bool(stale), "warnings": [*stale, *answer["warnings"]]}
        return {"basket": self.name, "tickers": self.symbols, **answer, **now}

    def _between(self, start: date | None, end: date | None) -> list[BasketDay]:
        return [day for day in self.days if (start or date.min) <= day.date <= (end or date.max)]


def _last_final(member: TickerData) -> date:
    rows = member.measures(["date", "status", "close"])
    return rows["date"][is_final(rows)][-1].item()
