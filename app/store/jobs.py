"""The job queue's queries. Every change of state is a conditional update."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    and_,
    case,
    exists,
    func,
    insert,
    or_,
    select,
    update,
)

from app.store.database import take_turn
from app.store.paging import Page, PageRequest, select_page
from app.store.tables.jobs import jobs

ALL_TICKERS = "*"
UNFINISHED = ("queued", "running")


@dataclass(frozen=True)
class Job:
    id: str
    kind: str
    queue: str
    lane: str | None
    writes: bool
    parameters: Mapping[str, Any]
    fingerprint: str
    created_at: datetime
    parent_id: str | None = None
    idempotency_key: str | None = None
    file_key: str | None = None
    state: str = "queued"
    progress: float = 0.0
    result: Any = None
    error: Mapping[str, Any] | None = None
    attempts: int = 0
    lease: str | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None


_SELECT = select(*(jobs.c[field.name] for field in fields(Job)))


def lock_queue(connection: Connection) -> None:
    """Make submissions and claims serial, so that sequence numbers follow the order of commits."""
    take_turn(connection, "jobs")


def add(connection: Connection, new: Sequence[Job], dispatched_at: datetime) -> None:
    connection.execute(insert(jobs), [{**vars(job), "dispatched_at": dispatched_at} for job in new])


def get(connection: Connection, job_id: str) -> Job | None:
    return _first(connection, jobs.c.id == job_id)


def by_idempotency_key(connection: Connection, key: str) -> Job | None:
    return _first(connection, jobs.c.idempotency_key == key)


def unfinished_twin(connection: Connection, fingerprint: str) -> Job | None:
    return _first(connection, jobs.c.state.in_(UNFINISHED) & (jobs.c.fingerprint == fingerprint))


def children(connection: Connection, parent_id: str) -> list[Job]:
    query = _SELECT.where(jobs.c.parent_id == parent_id).order_by(jobs.c.sequence)
    return [Job(*row) for row in connection.execute(query)]


def page(connection: Connection, request: PageRequest, **filters: str | None) -> Page:
    """Newest first."""
    query = _SELECT.where(*(jobs.c[name] == value for name, value in filters.items() if value))
    return select_page(connection, query, jobs.c.sequence, request, descending=True)


def count_running(connection: Connection, worker: str, queue: str) -> int:
    mine = and_(jobs.c.state == "running", jobs.c.worker == worker, jobs.c.queue == queue)
    return connection.execute(select(func.count()).where(mine)).scalar_one()


def claim(
    connection: Connection, job_id: str, worker: str, lease: str, now: datetime, until: datetime
) -> Job | None:
    """Take the job if it is ready to run."""
    taken = _update(
        connection,
        (jobs.c.id == job_id) & _READY,
        state="running",
        worker=worker,
        lease=lease,
        lease_expires_at=until,
        attempts=jobs.c.attempts + 1,
        started_at=now,
    )
    return get(connection, job_id) if taken else None


def decline(connection: Connection, job_id: str) -> None:
    """Note that a queued job's message was used up, so that it is dispatched again."""
    _update(connection, (jobs.c.id == job_id) & (jobs.c.state == "queued"), dispatched_at=None)


def update_held(connection: Connection, job: Job, **values: object) -> bool:
    """Change a running job, if the caller's lease still stands."""
    held = and_(jobs.c.id == job.id, jobs.c.state == "running", jobs.c.lease == job.lease)
    return _update(connection, held, **values) == 1


def cancel(connection: Connection, job_id: str, now: datetime) -> None:
    family = or_(jobs.c.id == job_id, jobs.c.parent_id == job_id)
    _update(connection, family & jobs.c.state.in_(UNFINISHED), state="cancelled", finished_at=now)


def update_parent_progress(connection: Connection, parent_id: str) -> None:
    done = func.sum(case((jobs.c.state.in_(UNFINISHED), 0), else_=1))
    query = select(done, func.count()).where(jobs.c.parent_id == parent_id)
    finished, total = connection.execute(query).one()
    waiting = (jobs.c.id == parent_id) & (jobs.c.state == "queued")
    _update(connection, waiting, progress=finished / (total + 1))


def reclaim(
    connection: Connection,
    expired_by: datetime,
    max_attempts: int,
    error: Mapping[str, Any],
    now: datetime,
) -> None:
    """Queue again the jobs whose lease has run out, or fail those that have used their attempts."""
    lost = (jobs.c.state == "running") & (jobs.c.lease_expires_at <= expired_by)
    spent = jobs.c.attempts >= max_attempts
    _update(connection, lost & spent, state="failed", error=error, finished_at=now)
    _update(connection, lost, state="queued", lease=None, dispatched_at=None, progress=0.0)


def take_for_dispatch(
    connection: Connection, queue: str, limit: int, silent_since: datetime, now: datetime
) -> list[str]:
    """Mark and return the oldest ready jobs for which no recent message is on its way."""
    unsent = or_(jobs.c.dispatched_at.is_(None), jobs.c.dispatched_at < silent_since)
    query = select(jobs.c.id).where(jobs.c.queue == queue, unsent, _READY)
    ids = list(connection.scalars(query.order_by(jobs.c.sequence).limit(limit)))
    if ids:
        _update(connection, jobs.c.id.in_(ids), dispatched_at=now)
    return ids


def _first(connection: Connection, condition: ColumnElement[bool]) -> Job | None:
    row = connection.execute(_SELECT.where(condition).limit(1)).first()
    return Job(*row) if row else None


def _update(connection: Connection, condition: ColumnElement[bool], **values: object) -> int:
    return connection.execute(update(jobs).where(condition).values(**values)).rowcount


def _ready() -> ColumnElement[bool]:
    """Queued, with no unfinished child, and behind no unfinished writer of its lane."""
    other = jobs.alias("other")
    unfinished = other.c.state.in_(UNFINISHED)
    earlier_writer = and_(unfinished, other.c.writes, other.c.sequence < jobs.c.sequence)
    blockers = (
        unfinished & (other.c.parent_id == jobs.c.id),
        earlier_writer & (other.c.lane == jobs.c.lane),
        earlier_writer & (other.c.lane == ALL_TICKERS),
        earlier_writer & (jobs.c.lane == ALL_TICKERS),
    )
    free = (~exists().where(blocker).correlate(jobs) for blocker in blockers)
    return and_(jobs.c.state == "queued", *free)


_READY = _ready()
