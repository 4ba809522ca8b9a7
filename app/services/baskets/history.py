"""A basket's history, and its members' own, as one job sees them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

import numpy as np

from app.jobs.context import JobContext, LeaseLostError, portion
from app.services.baskets.caveats import session_warnings
from app.services.baskets.members import Roster, lock_if_unchanged, require_basket
from app.services.baskets.moments import new_moments, stored_moments
from app.services.baskets.reading import require_sessions
from app.services.baskets.updating import ATTEMPTS, bring_up_to_date, keeps_changing
from app.services.workspace import Workspace
from app.store import basket_sessions, baskets, tickers
from app.store.archive import StagedFiles
from app.store.basket_sessions import BasketSession
from app.store.segments import SegmentReader
from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant.arrays import Floats
from volcast.quant.covariance.basket_history import BasketHistory
from volcast.quant.covariance.sessions import Estimates
from volcast.quant.models import History

T = TypeVar("T")

# The sessions that weigh most on a forecast.
_MONTH = 22


@dataclass(frozen=True)
class BasketData:
    """A basket up to one date, from one version of each member's data."""

    context: JobContext
    roster: Roster
    history: BasketHistory
    used: Sequence[BasketSession]
    sessions: Sequence[BasketSession]
    """Over the same dates, in brief and with the unusable ones."""

    @property
    def as_of(self) -> date:
        return self.history.dates[-1].item()

    def workspaces(self) -> Iterator[Workspace]:
        for ticker in self.roster.tickers():
            self.context.check_lease()
            yield Workspace(self.context, ticker)

    def aligned(self, own: History, values: Floats) -> Floats:
        """A member's series on the basket's dates; NaN before its own history starts."""
        at = np.searchsorted(own.dates, self.history.dates)
        return np.where(own.dates[at] == self.history.dates, values[at], np.nan)

    def warnings(self, *, recent: bool) -> list[Notice]:
        start = self.history.dates[-_MONTH if recent else 0 :][0].item()
        return session_warnings(self.roster, [s for s in self.sessions if s.date >= start])


def work_on(
    context: JobContext,
    compute: Callable[[BasketData], T],
    *,
    end: date | None = None,
    last: int | None = None,
) -> tuple[Roster, T]:
    """Run ``compute`` on the ``last`` used sessions up to ``end`` of the job's basket.

    It may read the members' own data, which no lock protects. If a change to a date that it could
    have read lands meanwhile, it starts again.
    """
    name = context.job.parameters["basket"]
    for _ in range(ATTEMPTS):
        bring_up_to_date(context, name, portion(context.progress, 0, 0.3))
        if (data := _load(context, name, end, last)) is None:
            continue
        try:
            result = compute(data)
        except LeaseLostError:
            raise
        except Exception:
            if _stands(data):
                raise
        else:
            if _stands(data):
                _keep_moments(data)
                return data.roster, result
    raise keeps_changing(name)


def read_estimates(reader: SegmentReader, session: BasketSession) -> Estimates:
    assert session.rows is not None
    return Estimates(**reader.read(session.rows))


def _load(context: JobContext, name: str, end: date | None, last: int | None) -> BasketData | None:
    """None if the basket was defined anew since it was brought up to date."""
    with context.runtime.database.read() as connection:
        roster = require_basket(connection, name)
        if 0 in roster.data_versions.values():
            return None
        require_sessions(connection, roster)
        basket = roster.basket
        used = basket_sessions.between(connection, basket.id, end=end, used_only=True, last=last)
        if not used:
            detail = (
                f"The members of {name} share no usable session up to {end}. Give a later date."
            )
            raise ConflictError("insufficient_history", detail, sessions=0)
        period = used[0].date, used[-1].date
        sessions = basket_sessions.between(connection, basket.id, *period, brief=True)
    return BasketData(context, roster, _history(context, roster, used), used, sessions)


def _history(context: JobContext, roster: Roster, used: Sequence[BasketSession]) -> BasketHistory:
    reader = SegmentReader(StagedFiles(context.runtime.archive, context.scratch))
    settings = roster.settings
    quadratic, robust = np.empty((2, len(used), used[0].row_count))
    for row, session in enumerate(used):
        estimates = read_estimates(reader, session)
        quadratic[row], robust[row] = estimates.quadratic(settings), estimates.robust
    return BasketHistory(
        roster.symbols,
        np.array([session.date for session in used], dtype="datetime64[D]"),
        quadratic,
        robust,
        variances=np.array([session.variances for session in used]),
        returns=np.array([session.returns for session in used]),
        n_returns=np.array([(s.n_returns or 0) / (s.slow_lag or 1) for s in used]),
        moments=stored_moments(used),
    )


def _keep_moments(data: BasketData) -> None:
    if found := new_moments(data.used, data.history.moments):
        with data.context.transaction() as connection:
            if lock_if_unchanged(connection, data.roster):
                basket_sessions.save_moments(connection, data.roster.basket.id, found)


def _stands(data: BasketData) -> bool:
    """Whether the members' data up to its last date are still those it was measured from."""
    with data.context.runtime.database.read() as connection:
        members = [
            replace(member, ticker=tickers.get(connection, member.symbol))
            for member in data.roster.members
        ]
        return baskets.changes_since(connection, members)[0] > data.as_of
