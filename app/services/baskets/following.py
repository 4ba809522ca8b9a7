"""How a member's change reaches its baskets, at almost no cost to the upload."""

from sqlalchemy import Connection

from app.jobs.queueing import Work, new_job
from app.jobs.sweeping import hurry
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.store import baskets, jobs


def update_work(name: str) -> Work:
    """It is in no lane: it waits for no upload, and no upload waits for it."""
    return Work("basket_update", REQUESTS, {"basket": name})


def schedule_updates(connection: Connection, *symbols: str) -> None:
    """For the tickers' baskets, in the transaction that saves their new data versions."""
    for name in baskets.holding(connection, symbols):
        if not jobs.unfinished_twin(connection, new_job(update_work(name)).fingerprint):
            schedule_update(connection, name)


def schedule_update(connection: Connection, name: str) -> None:
    """Marked as dispatched, the job rests until a sweep, so one run serves a burst of uploads."""
    job = new_job(update_work(name))
    jobs.add(connection, [job], dispatched_at=job.created_at)


def hurried_update(runtime: Runtime, connection: Connection, name: str) -> Work:
    """The update for a caller who is waiting. One that is resting is woken, and will be shared."""
    if resting := jobs.unfinished_twin(connection, new_job(update_work(name)).fingerprint):
        hurry(runtime, resting)
    return update_work(name)
