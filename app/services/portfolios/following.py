"""How a ticker's change reaches its portfolios, at almost no cost to the upload."""

from sqlalchemy import Connection

from app.jobs.queueing import Work, new_job
from app.runtime.dispatch import REQUESTS
from app.store import jobs, portfolios
from app.store.jobs import ALL_TICKERS


def update_work(name: str, *, patient: bool = False) -> Work:
    """A patient one waits for every upload accepted before it, so one run serves a whole file."""
    return Work("portfolio_update", REQUESTS, {"portfolio": name}, ALL_TICKERS if patient else None)


def schedule_updates(connection: Connection, *symbols: str) -> None:
    """For the tickers' portfolios, in the transaction that changes or deletes them."""
    if names := portfolios.watching(connection, symbols):
        # An update holds the lock as it ends, so it sees this change or is seen to be over.
        portfolios.lock(connection)
    for name in names:
        if not jobs.unfinished_twin(
            connection, new_job(update_work(name, patient=True)).fingerprint
        ):
            schedule_update(connection, name)


def schedule_update(connection: Connection, name: str) -> None:
    """Marked as dispatched, the job rests until a sweep, so one run serves a burst of uploads."""
    job = new_job(update_work(name, patient=True))
    jobs.add(connection, [job], dispatched_at=job.created_at)
