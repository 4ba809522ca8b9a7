"""Prometheus metrics of jobs and tickers, read from the database at each scrape."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from app.operations.health import Health
from app.runtime import Runtime
from app.runtime.dispatch import QUEUES
from app.store import holds, jobs, totals
from volcast import instants


class StoredFigures(Collector):
    def __init__(self, runtime: Runtime, health: Health) -> None:
        self._runtime, self._health = runtime, health

    def collect(self) -> list[Metric]:
        up = GaugeMetricFamily("volcast_up", "Whether a part can be used.", labels=["part"])
        for part, usable in (parts := self._health.parts()).items():
            up.add_metric([part], usable)
        if not parts["database"]:
            return [up]
        try:
            with self._runtime.database.read() as connection:
                now = instants.now()
                return [
                    up,
                    *_queues(connection, now),
                    *_outcomes(connection),
                    *_rest(connection, now),
                ]
        except SQLAlchemyError:
            return [up]


def _queues(connection: Connection, now: datetime) -> Iterator[Metric]:
    found = {(row.queue, row.state): row for row in totals.depths(connection, jobs.UNFINISHED)}
    labels = ["queue", "state"]
    depth = GaugeMetricFamily("volcast_jobs", "Unfinished jobs.", labels=labels)
    age = GaugeMetricFamily(
        "volcast_oldest_job_seconds", "Since the oldest of them was accepted.", labels=labels
    )
    for queue in QUEUES:
        for state in jobs.UNFINISHED:
            row = found.get((queue, state))
            depth.add_metric([queue, state], row.jobs if row else 0)
            age.add_metric([queue, state], _since(row and row.oldest, now))
    yield from (depth, age)


def _outcomes(connection: Connection) -> Iterator[Metric]:
    labels = ["kind", "outcome"]
    ended = CounterMetricFamily("volcast_job_outcomes", "How runs of jobs ended.", labels=labels)
    spent = CounterMetricFamily("volcast_job_seconds", "The time that they ran.", labels=labels)
    for row in totals.outcomes(connection):
        ended.add_metric([row.kind, row.outcome], row.jobs)
        spent.add_metric([row.kind, row.outcome], row.seconds)
    yield from (ended, spent)


def _rest(connection: Connection, now: datetime) -> Iterator[Metric]:
    tickers, stale, earliest = totals.freshness(connection, now)
    scheduler = holds.last_taken(connection, holds.SCHEDULER)
    figures = {
        "tickers": ("Tickers.", tickers),
        "stale_tickers": ("Tickers with no forecast from their last closed session.", stale),
        "longest_stale_seconds": ("Since the first of them turned stale.", _since(earliest, now)),
        "held_uploads": ("Failed uploads that are kept for a retry.", jobs.count_held(connection)),
        "scheduler_seen_timestamp_seconds": (
            "When the scheduler last reported; 0 if it never has.",
            scheduler.timestamp() if scheduler else 0,
        ),
    }
    for name, (meaning, value) in figures.items():
        yield GaugeMetricFamily(f"volcast_{name}", meaning, value)


def _since(instant: datetime | None, now: datetime) -> float:
    return max(0.0, (now - instant).total_seconds()) if instant else 0.0
