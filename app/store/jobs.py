"""The job queue's queries. Every change of state is a conditional update."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    FromClause,
    and_,
    case,
    delete,
    exists,
    func,
    insert,
    null,
    or_,
    select,
    update,
)

from app.store import totals
from app.store.database import take_turn
from app.store.paging import Page, PageRequest, select_page
from app.store.tables.jobs import jobs

ALL_TICKERS = "*"
PARENTS_PLACE = "*parent"
"""The lane of a part whose parent holds the lanes for it, so that nothing is ahead of it."""
UNFINISHED = ("queued", "running")
_BULKY = ("parameters", "result")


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
    """Why it failed; or, until it ends, why it was last put back."""
    attempts: int = 0
    lease: str | None = None
    started_at: datetime | None = None
    finished_at: datetime | None = None


_SELECT = select(*(jobs.c[field.name] for field in fields(Job)))
_BRIEF = select(
    *(null().label(c.name) if c.name in _BULKY else c for c in _SELECT.selected_columns)
)
_HELD = and_(
    jobs.c.state == "failed",
    jobs.c.file_key.is_not(None),
    jobs.c.lane.is_distinct_from(PARENTS_PLACE),
)
_UNCLAIMED = {"lease": None, "dispatched_at": None, "progress": 0.0}


def lock_queue(connection: Connection) -> None:
    """Make submissions and claims serial, so that sequence numbers follow the order of commits."""
    take_turn(connection, "jobs")


def add(connection: Connection, new: Sequence[Job], dispatched_at: datetime | None) -> None:
    """With no ``dispatched_at``, the next job that ends wakes them."""
    connection.execute(insert(jobs), [{**vars(job), "dispatched_at": dispatched_at} for job in new])


def get(connection: Connection, job_id: str, *, brief: bool = False) -> Job | None:
    """A brief job lacks its parameters and its result, either of which may be large."""
    return _first(connection, jobs.c.id == job_id, brief=brief)


def first_blocker(connection: Connection, job: Job) -> Job | None:
    """The oldest job that has to end before this one can run, in brief."""
    blocking = or_(*_blockers(jobs, own := jobs.alias("own")))
    query = _BRIEF.join_from(own, jobs, blocking).where(own.c.id == job.id)
    row = connection.execute(query.order_by(jobs.c.sequence).limit(1)).first()
    return Job(*row) if row else None


def by_idempotency_key(connection: Connection, key: str) -> Job | None:
    return _first(connection, jobs.c.idempotency_key == key)


def unfinished_twin(connection: Connection, fingerprint: str) -> Job | None:
    return _first(connection, jobs.c.state.in_(UNFINISHED) & (jobs.c.fingerprint == fingerprint))


def children(connection: Connection, parent_id: str) -> list[Job]:
    query = _SELECT.where(jobs.c.parent_id == parent_id).order_by(jobs.c.sequence)
    return [Job(*row) for row in connection.execute(query)]


def page(connection: Connection, request: PageRequest, **filters: str | None) -> Page:
    """Newest first, in brief."""
    query = _BRIEF.where(*(jobs.c[name] == value for name, value in filters.items() if value))
    return select_page(connection, query, jobs.c.sequence, request, descending=True)


def count_queued(connection: Connection, queue: str) -> int:
    waiting = (jobs.c.state == "queued") & (jobs.c.queue == queue)
    return connection.execute(select(func.count()).where(waiting)).scalar_one()


def count_dispatched(connection: Connection, queue: str, before: datetime) -> int:
    """Queued jobs that should each have had a message with the broker by then."""
    sent = (jobs.c.state == "queued") & (jobs.c.queue == queue) & (jobs.c.dispatched_at < before)
    return connection.execute(select(func.count()).where(sent)).scalar_one()


def count_held(connection: Connection) -> int:
    """Uploads that failed through no fault of their file, which is kept for a retry."""
    return connection.execute(select(func.count()).where(_HELD)).scalar_one()


def running_queues(connection: Connection, worker: str) -> list[str]:
    """The queue of each job that the worker is running."""
    return list(connection.scalars(select(jobs.c.queue).filter_by(state="running", worker=worker)))


def earliest_start(connection: Connection) -> datetime | None:
    """Of the running jobs."""
    return connection.scalar(select(func.min(jobs.c.started_at)).filter_by(state="running"))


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


def end_rest(connection: Connection, job_id: str, now: datetime) -> bool:
    """Whether a queued job still had the mark that it was added with. It has a new one after."""
    resting = (jobs.c.state == "queued") & (jobs.c.dispatched_at == jobs.c.created_at)
    return _update(connection, resting & (jobs.c.id == job_id), dispatched_at=now) == 1


def forget_messages(connection: Connection) -> None:
    _update(connection, jobs.c.state == "queued", dispatched_at=None)


def update_held(connection: Connection, job: Job, **values: object) -> bool:
    """Change a running job, if the caller's lease still stands."""
    held = and_(jobs.c.id == job.id, jobs.c.state == "running", jobs.c.lease == job.lease)
    return _update(connection, held, **values) == 1


def hand_over(connection: Connection, job: Job, parts: Sequence[Job], now: datetime) -> None:
    """Queue a running job behind its new parts, at no cost in attempts."""
    add(connection, [replace(part, parent_id=job.id, lane=PARENTS_PLACE) for part in parts], now)
    waiting = {**_UNCLAIMED, "progress": 1 / (len(parts) + 2), "attempts": job.attempts - 1}
    update_held(connection, job, state="queued", error=None, **waiting)


def cancel(connection: Connection, job_id: str, now: datetime) -> None:
    """End the job and its parts, or give up a failed upload that was kept for a retry."""
    family = or_(jobs.c.id == job_id, jobs.c.parent_id == job_id)
    ending = family & (jobs.c.state.in_(UNFINISHED) | _HELD)
    _update(connection, family & jobs.c.state.in_(UNFINISHED), error=None)
    _count(connection, _change(connection, ending, "cancelled", finished_at=now), "cancelled")


def is_overtaken(connection: Connection, job: Job) -> bool:
    """Whether a later job has changed, or is about to change, a ticker that this one changes."""
    own = select(jobs.c.sequence).where(jobs.c.id == job.id).scalar_subquery().correlate(None)
    later = jobs.c.writes & (jobs.c.sequence > own) & jobs.c.state.in_((*UNFINISHED, "succeeded"))
    if job.lane != ALL_TICKERS:
        later &= jobs.c.lane.in_((job.lane, ALL_TICKERS))
    return _first(connection, later, brief=True) is not None


def move_to_back(connection: Connection, job: Job, now: datetime) -> None:
    """Store the job anew, behind all others, so that it cannot run beside a later writer."""
    connection.execute(delete(jobs).where(jobs.c.id == job.id))
    remove_parts(connection, job.id)
    add(connection, [job], dispatched_at=now)


def remove_parts(connection: Connection, job_id: str) -> None:
    connection.execute(delete(jobs).where(jobs.c.parent_id == job_id))


def hand_back(connection: Connection, worker: str | None = None) -> None:
    """Queue again what one worker, or any, is running, at no cost in attempts."""
    running = jobs.c.state == "running"
    if worker:
        running &= jobs.c.worker == worker
    _change(connection, running, "queued", attempts=jobs.c.attempts - 1, **_UNCLAIMED)


def clear_old(connection: Connection, finished_before: datetime, limit: int) -> int:
    """Delete up to ``limit`` finished jobs, but no failed upload and no part still wanted."""
    parents = select(jobs.c.id).where(jobs.c.state.in_(UNFINISHED)).correlate(None)
    unwanted = or_(jobs.c.parent_id.is_(None), jobs.c.parent_id.not_in(parents))
    old = and_(jobs.c.finished_at < finished_before, ~_HELD, unwanted)
    some = select(jobs.c.sequence).where(old).limit(limit).correlate(None)
    return connection.execute(delete(jobs).where(jobs.c.sequence.in_(some))).rowcount


def update_parent_progress(connection: Connection, parent_id: str) -> None:
    done = func.sum(case((jobs.c.state.in_(UNFINISHED), 0), else_=1))
    query = select(done, func.count()).where(jobs.c.parent_id == parent_id)
    finished, total = connection.execute(query).one()
    if not total:  # the parent has ended, and removed them
        return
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
    expired = (jobs.c.state == "running") & (jobs.c.lease_expires_at <= expired_by)
    # A job whose row is locked is committing, and the other jobs must not wait for that.
    unlocked = select(jobs.c.id).where(expired).with_for_update(skip_locked=True)
    lost = expired & jobs.c.id.in_(connection.scalars(unlocked).all())
    spent = jobs.c.attempts >= max_attempts
    failed = _change(connection, lost & spent, "failed", error=error, finished_at=now)
    queued = _change(connection, lost, "queued", **_UNCLAIMED)
    _count(connection, failed, "failed")
    _count(connection, queued, "lost")


def take_for_dispatch(
    connection: Connection,
    queue: str,
    limit: int,
    now: datetime,
    sent_before: datetime | None = None,
) -> list[str]:
    """Mark and return the oldest ready jobs that have no message, or else have had an old one."""
    unsent = jobs.c.dispatched_at < sent_before if sent_before else jobs.c.dispatched_at.is_(None)
    query = select(jobs.c.id).where(jobs.c.queue == queue, unsent, _READY)
    ids = list(connection.scalars(query.order_by(jobs.c.sequence).limit(limit)))
    if ids:
        _update(connection, jobs.c.id.in_(ids), dispatched_at=now)
    return ids


def _first(
    connection: Connection, condition: ColumnElement[bool], *, brief: bool = False
) -> Job | None:
    row = connection.execute((_BRIEF if brief else _SELECT).where(condition).limit(1)).first()
    return Job(*row) if row else None


def _update(connection: Connection, condition: ColumnElement[bool], **values: object) -> int:
    return connection.execute(update(jobs).where(condition).values(**values)).rowcount


def _change(
    connection: Connection, condition: ColumnElement[bool], state: str, **values: object
) -> list[str]:
    """Gives the kind of each job that changed."""
    change = update(jobs).where(condition).values(state=state, **values)
    return list(connection.scalars(change.returning(jobs.c.kind)))


def _count(connection: Connection, kinds: Sequence[str], outcome: str) -> None:
    for kind, count in sorted(Counter(kinds).items()):
        totals.add(connection, kind, outcome, count)


def _blockers(other: FromClause, job: FromClause) -> tuple[ColumnElement[bool], ...]:
    """The ways for ``other`` to hold up ``job``: as its part, or by writing in its lane."""
    unfinished = other.c.state.in_(UNFINISHED)
    earlier_writer = and_(unfinished, other.c.writes, other.c.sequence < job.c.sequence)
    return (
        unfinished & (other.c.parent_id == job.c.id),
        earlier_writer & (other.c.lane == job.c.lane),
        earlier_writer & (other.c.lane == ALL_TICKERS) & job.c.lane.is_distinct_from(PARENTS_PLACE),
        earlier_writer & (job.c.lane == ALL_TICKERS),
    )


_READY = and_(
    jobs.c.state == "queued",
    *(~exists().where(each).correlate(jobs) for each in _blockers(jobs.alias("other"), jobs)),
)
