"""From the members' prices to a basket's sessions and their matrices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np

from volcast import instants
from volcast.baskets import hours
from volcast.baskets.members import JointSession
from volcast.notices import some
from volcast.progress import Progress, unreported
from volcast.quant.arrays import Floats, Integers
from volcast.quant.covariance.cojumps import Jump, find_cojumps
from volcast.quant.covariance.sessions import (
    BasketSettings,
    Estimates,
    UnmeasurableError,
    measure_session,
)
from volcast.quant.covariance.synchronizing import Stretch

LogPrices = tuple[Integers, Floats]
"""One member's instants and log prices in one session."""

_PRICES_PER_BATCH = 2_000_000
_LEAST_COVERAGE, _FULL_COVERAGE = 0.5, 0.9


@dataclass(frozen=True)
class BasketDay:
    """An unusable session has only its date, status and reason."""

    date: date
    status: str
    status_reason: str | None = None
    coverage: float | None = None
    synchronization: str | None = None
    n_returns: int | None = None
    slow_lag: int | None = None
    sampling_seconds: int | None = None
    thinnest: str | None = None
    fresh_share: float | None = None
    shortest_bar: int | None = None
    longest_bar: int | None = None
    cojump_detected: bool | None = None
    cojumps: Sequence[Mapping[str, Any]] | None = None
    variances: Sequence[float] | None = None
    returns: Sequence[float] | None = None

    @property
    def used(self) -> bool:
        return self.status != "unusable"


Day = TypeVar("Day", bound=BasketDay)


def measure_sessions(
    symbols: Sequence[str],
    settings: BasketSettings,
    joint: Sequence[JointSession],
    progress: Progress = unreported,
) -> Iterator[tuple[BasketDay, Estimates | None]]:
    """In no order, and without what `with_own_measures` adds. None depends on another."""
    yield from ((BasketDay(s.date, "unusable", s.lacking), None) for s in joint if s.lacking)
    priced = [session for session in joint if not session.lacking]
    for done, (session, prices) in enumerate(_with_prices(priced)):
        progress(done / len(priced))
        try:
            yield _measure(symbols, settings, session, prices)
        except UnmeasurableError as error:
            yield BasketDay(session.date, "unusable", str(error)), None


def with_own_measures(row: Day, session: JointSession, symbols: Sequence[str]) -> Day:
    """These rest on earlier sessions too, through the jump tests, so they are never reused."""
    if not row.used:
        return row
    members = session.members
    jumps = [Jump(at, *span) for at, member in enumerate(members) for span in member.jumps or ()]
    cojumps: list[Mapping[str, Any]] = [
        {"time": instants.from_nanoseconds(end), "tickers": [symbols[asset] for asset in assets]}
        for end, assets in find_cojumps(jumps).items()
    ]
    tested = sum(member.jumps is not None for member in members) > 1
    return replace(
        row,
        cojump_detected=bool(cojumps) if tested else None,
        cojumps=cojumps,
        variances=[member.rv for member in members],
        returns=[member.open_to_close for member in members],
    )


def _with_prices(
    sessions: Sequence[JointSession],
) -> Iterator[tuple[JointSession, Sequence[LogPrices]]]:
    """A batch of sessions at a time, read member by member, since that is how the files lie."""
    batch: list[JointSession] = []
    size = 0
    for session in sessions:
        batch.append(session)
        size += sum(member.entry.size for member in session.members)
        if size < _PRICES_PER_BATCH and session is not sessions[-1]:
            continue
        by_member = []
        for own in zip(*(each.members for each in batch), strict=True):
            read = (member.entry.rows() for member in own)
            by_member.append([(rows["time"].copy(), np.log(rows["price"])) for rows in read])
        yield from zip(batch, zip(*by_member, strict=True), strict=True)
        batch, size = [], 0


def _measure(
    symbols: Sequence[str],
    settings: BasketSettings,
    session: JointSession,
    prices: Sequence[LogPrices],
) -> tuple[BasketDay, Estimates]:
    scheduled = hours.common_hours(session.scheduled)
    if not scheduled:
        raise UnmeasurableError("the markets were not open at the same time")
    stretches = list(_stretches(session, prices, scheduled))
    coverage = hours.length((each.start, each.end) for each in stretches) / hours.length(scheduled)
    covered = f"all members have prices for {int(coverage * 100)}% of the common hours"
    if coverage < _LEAST_COVERAGE:
        raise UnmeasurableError(covered)
    bars = [member.entry.bar_seconds for member in session.members]
    estimates, sampling = measure_session(stretches, bars, settings)
    if flat := [symbols[asset] for asset in estimates.flat_assets()]:
        raise UnmeasurableError(f"no move in the common hours: {some(flat)}")
    complete = coverage >= _FULL_COVERAGE
    day = BasketDay(
        session.date,
        "complete" if complete else "partial",
        None if complete else covered,
        coverage,
        **{**vars(sampling), "thinnest": symbols[sampling.thinnest]},
        shortest_bar=min(bars),
        longest_bar=max(bars),
    )
    return day, estimates


def _stretches(
    session: JointSession, prices: Sequence[LogPrices], scheduled: Sequence[hours.Span]
) -> Iterator[Stretch]:
    """The common hours, less what a member with a partial session misses at either end."""
    partial = [
        t for (t, _), m in zip(prices, session.members, strict=True) if m.status == "partial"
    ]
    for opens, closes in scheduled:
        start = max([opens, *(int(times[0]) for times in partial)])
        end = min([closes, *(int(times[-1]) for times in partial)])
        times, log_prices = [], []
        for (stamps, values), own in zip(prices, session.scheduled, strict=True):
            # A price from before the member's own break must not stand in for one after it.
            resumed = max(first for first, _ in own.parts if first <= opens)
            rows = slice(*stamps.searchsorted([resumed, end + 1]))
            times.append(stamps[rows])
            log_prices.append(values[rows])
        if start < end and all(map(len, times)):
            yield Stretch(start, end, opens, times, log_prices)
