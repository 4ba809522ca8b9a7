"""From archived sessions to their returns under a set of options."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from app.services.workspace import Workspace
from app.store.measures import USED
from app.store.sessions import StoredSession
from volcast.market.cleaning import SessionPrices
from volcast.market.grid import SessionGrid, business_grids, sample, session_status
from volcast.quant.measuring import SessionReturns
from volcast.quant.options import MeasureOptions


@dataclass(frozen=True)
class SampledSession:
    stored: StoredSession
    grid: SessionGrid
    status: str
    status_reason: str | None
    returns: SessionReturns


def sample_sessions(
    workspace: Workspace,
    sessions: Iterable[StoredSession],
    options: MeasureOptions,
    newest: StoredSession | None = None,
) -> Iterator[SampledSession]:
    """Read intraday sessions one at a time. Only the ticker's ``newest`` can be in progress."""
    seconds = options.sampling_seconds or workspace.ticker.sampling_seconds
    for stored in sessions:
        session = workspace.calendar.session(stored.date)
        assert session is not None
        rows = workspace.reader.read(stored.rows)
        prices = SessionPrices(rows["time"], rows["price"], stored.bar_seconds, stored.fault)
        grid = sample(prices, session, seconds)
        status, reason = session_status(grid, stored.fault, newest=stored is newest)
        in_business_time = options.sampling == "business"
        step = grid.interval_seconds * 10**9
        returns = SessionReturns(
            grid.returns,
            grid.slots,
            grid.interval_seconds,
            usable=status in USED,
            subgrids=tuple(business_grids(prices, session, seconds)) if in_business_time else (),
            grid_size=sum(-((start - end) // step) for start, end in session.parts),
        )
        yield SampledSession(stored, grid, status, reason, returns)
