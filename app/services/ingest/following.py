"""How a change to a ticker's prices reaches the tickers that name it as their context."""

from datetime import date

from sqlalchemy import Connection

from app.jobs.queueing import Work, new_job
from app.runtime.dispatch import DAILY
from app.store import jobs, tickers


def schedule_followers(connection: Connection, symbol: str, changed_from: date) -> None:
    """In the transaction that changes the context. A context that comes first costs no job.

    A follower's job that starts later reads the change by itself, since claims wait for the queue.
    """
    if not tickers.is_context(connection, symbol):
        return
    jobs.lock_queue(connection)
    work = (
        Work("context_apply", DAILY, {"changed_from": changed_from}, lane=follower, writes=True)
        for follower in tickers.followers(connection, symbol, changed_from)
    )
    if new := [new_job(each) for each in work]:
        jobs.add(connection, new, dispatched_at=None)
