"""How a change to a ticker's prices reaches the tickers that name it as their context."""

from collections.abc import Mapping
from datetime import date

from sqlalchemy import Connection

from app.jobs.queueing import Work, new_job
from app.runtime.dispatch import DAILY
from app.store import jobs, tickers


def schedule_followers(connection: Connection, changed: Mapping[str, date]) -> None:
    """In the transaction that changes these tickers from these dates on.

    A context that comes first costs no job. A follower's job that starts later reads the change by
    itself, since claims wait for the queue.
    """
    if not (markets := tickers.contexts(connection, list(changed))):
        return
    jobs.lock_queue(connection)
    work = (
        Work("context_apply", DAILY, {"changed_from": changed[symbol]}, follower, writes=True)
        for symbol in sorted(markets)
        for follower in tickers.followers(connection, symbol, changed[symbol])
    )
    if new := [new_job(each) for each in work]:
        jobs.add(connection, new, dispatched_at=None)
