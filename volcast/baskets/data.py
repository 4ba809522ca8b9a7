"""A basket's history and its members' own data, as its forecasts and studies read them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from volcast import __version__, instants
from volcast.baskets import hours
from volcast.baskets.caveats import session_warnings
from volcast.baskets.measuring import BasketDay
from volcast.baskets.members import check_members
from volcast.errors import ConflictError
from volcast.notices import Notice, some
from volcast.quant.arrays import Floats
from volcast.quant.covariance.basket_history import BasketHistory
from volcast.quant.covariance.sessions import BasketSettings, Estimates
from volcast.quant.models import History
from volcast.tickers.answers import Document
from volcast.tickers.data import TickerData, TickerSettings

# The sessions that weigh most on a forecast.
_MONTH = 22


@dataclass(frozen=True)
class BasketData:
    """A basket up to one date, from one version of each member's data."""

    members: Sequence[TickerData]
    history: BasketHistory
    sessions: Sequence[BasketDay]
    """Over the same dates, with the unusable ones."""

    @property
    def as_of(self) -> date:
        return self.history.dates[-1].item()

    @property
    def tickers(self) -> list[TickerSettings]:
        return [member.settings for member in self.members]

    def aligned(self, own: History, values: Floats) -> Floats:
        """A member's series on the basket's dates; NaN before its own history starts."""
        at = np.searchsorted(own.dates, self.history.dates)
        return np.where(own.dates[at] == self.history.dates, values[at], np.nan)

    def warnings(self, *, recent: bool) -> list[Notice]:
        start = self.history.dates[-_MONTH if recent else 0 :][0].item()
        return session_warnings(self.tickers, [s for s in self.sessions if s.date >= start])

    def header(self, model: str, warnings: Sequence[Notice]) -> Document:
        """What a forecast says about itself."""
        return {
            "as_of": self.as_of,
            "model": model,
            "issued_at": instants.now(),
            "stale_after": hours.stale_after(self.tickers, self.as_of),
            "warnings": [*warnings, *self.warnings(recent=True)],
            "software_version": __version__,
        }

    def periods(self, horizons: Sequence[int]) -> dict[int, Document]:
        upcoming = list(hours.upcoming(self.tickers, self.as_of, max(horizons)))
        return {h: {"horizon": h, "start": upcoming[0], "end": upcoming[h - 1]} for h in horizons}


def basket_history(
    symbols: Sequence[str],
    settings: BasketSettings,
    used: Sequence[BasketDay],
    estimates: Iterable[Estimates],
    moments: dict[int, Floats],
) -> BasketHistory:
    """``estimates`` are those of the ``used`` sessions; ``moments`` what is known of them."""
    quadratic, robust = np.empty((2, len(used), len(symbols) * (len(symbols) + 1) // 2))
    for row, each in enumerate(estimates):
        quadratic[row], robust[row] = each.quadratic(settings), each.robust
    return BasketHistory(
        tuple(symbols),
        np.array([session.date for session in used], dtype="datetime64[D]"),
        quadratic,
        robust,
        variances=np.array([session.variances for session in used]),
        returns=np.array([session.returns for session in used]),
        n_returns=np.array([(s.n_returns or 0) / (s.slow_lag or 1) for s in used]),
        moments=moments,
    )


def nothing_shared(
    name: str, members: Sequence[TickerData], sessions: Sequence[BasketDay]
) -> ConflictError:
    """The refusal of a basket none of whose ``sessions`` can be used."""
    check_members(members)
    cause = "Their calendars share none of the dates that have data"
    if empty := [member.settings.symbol for member in members if not member.span()]:
        cause = f"There are no data for {some(empty)}"
    elif sessions:
        cause = f"The latest, {sessions[-1].date}, is left out ({sessions[-1].status_reason})"
    return ConflictError(
        "no_overlap",
        f"The members of {name} share no usable session. {cause}. Upload ticks or "
        "bars for the same days and hours, and check the basket's settings.",
    )


def nothing_until(name: str, end: date | None) -> ConflictError:
    detail = f"The members of {name} share no usable session up to {end}. Give a later date."
    return ConflictError("insufficient_history", detail, sessions=0)
