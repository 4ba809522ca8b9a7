"""From the members' archived prices to a basket's sessions and their matrices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from app.jobs.context import Progress
from app.jobs.queueing import digest
from app.services.baskets import hours
from app.services.baskets.members import Roster, some
from app.services.baskets.sources import JointSession
from app.store.archive import StagedFiles
from app.store.basket_sessions import BasketSession
from app.store.segments import SegmentReader, SegmentWriter
from volcast import instants
from volcast.quant.arrays import Floats, Integers
from volcast.quant.covariance.cojumps import Jump, find_cojumps
from volcast.quant.covariance.sessions import UnmeasurableError, measure_session
from volcast.quant.covariance.synchronizing import Stretch

Prices = tuple[Integers, Floats]
"""One member's instants and log prices in one session."""

_PRICES_PER_BATCH = 2_000_000
_LEAST_COVERAGE, _FULL_COVERAGE = 0.5, 0.9


def measure_sessions(
    roster: Roster,
    joint: Sequence[JointSession],
    earlier: Mapping[date, BasketSession],
    files: StagedFiles,
    progress: Progress,
) -> list[BasketSession]:
    """Sessions do not depend on one another, so one whose prices stand keeps its matrices."""
    found = {each.date: _unusable(each, each.lacking) for each in joint if each.lacking}
    pending = []
    for session in (each for each in joint if not each.lacking):
        known = earlier.get(session.date)
        if known and known.digest == _digest(session):
            found[session.date] = known
        else:
            pending.append(session)
    writer = SegmentWriter(files, "matrices")
    for done, (session, prices) in enumerate(_with_prices(pending, SegmentReader(files))):
        progress(done / len(pending))
        try:
            found[session.date] = _measure(roster, session, prices, writer)
        except UnmeasurableError as error:
            found[session.date] = _unusable(session, str(error))
    writer.close()
    return [_with_own_measures(found[each.date], each, roster.symbols) for each in joint]


def _unusable(session: JointSession, reason: str) -> BasketSession:
    return BasketSession(session.date, "unusable", reason)


def _digest(session: JointSession) -> str:
    prices = [(member.stored.digest, member.status) for member in session.members]
    return digest([prices, [scheduled.parts for scheduled in session.scheduled]])[:32]


def _with_prices(
    sessions: Sequence[JointSession], reader: SegmentReader
) -> Iterator[tuple[JointSession, Sequence[Prices]]]:
    """A batch of sessions at a time, read member by member, since that is how the files lie."""
    batch: list[JointSession] = []
    size = 0
    for session in sessions:
        batch.append(session)
        size += sum(member.stored.rows.count for member in session.members)
        if size < _PRICES_PER_BATCH and session is not sessions[-1]:
            continue
        by_member = []
        for own in zip(*(each.members for each in batch), strict=True):
            read = (reader.read(member.stored.rows) for member in own)
            by_member.append([(rows["time"].copy(), np.log(rows["price"])) for rows in read])
        yield from zip(batch, zip(*by_member, strict=True), strict=True)
        batch, size = [], 0


def _measure(
    roster: Roster, session: JointSession, prices: Sequence[Prices], writer: SegmentWriter
) -> BasketSession:
    scheduled = hours.common_hours(session.scheduled)
    if not scheduled:
        raise UnmeasurableError("the markets were not open at the same time")
    stretches = list(_stretches(session, prices, scheduled))
    coverage = hours.length((each.start, each.end) for each in stretches) / hours.length(scheduled)
    covered = f"all members have prices for {int(coverage * 100)}% of the common hours"
    if coverage < _LEAST_COVERAGE:
        raise UnmeasurableError(covered)
    bars = [member.stored.bar_seconds for member in session.members]
    estimates, sampling = measure_session(stretches, bars, roster.settings)
    if flat := [roster.symbols[asset] for asset in estimates.flat_assets()]:
        raise UnmeasurableError(f"no move in the common hours: {some(flat)}")
    rows = writer.append(vars(estimates))
    complete = coverage >= _FULL_COVERAGE
    return BasketSession(
        session.date,
        "complete" if complete else "partial",
        None if complete else covered,
        coverage,
        **{**vars(sampling), "thinnest": roster.symbols[sampling.thinnest]},
        shortest_bar=min(bars),
        longest_bar=max(bars),
        digest=_digest(session),
        file_key=rows.key,
        row_offset=rows.offset,
        row_count=rows.count,
    )


def _stretches(
    session: JointSession, prices: Sequence[Prices], scheduled: Sequence[hours.Span]
) -> Iterator[Stretch]:
    """The common hours, less what a member with a partial session misses at either end."""
    partial = [
        t for (t, _), m in zip(prices, session.members, strict=True) if m.status == "partial"
    ]
    for opens, closes in scheduled:
        start = max([opens, *(int(times[0]) for times in partial)])
        end = min([closes, *(int(times[-1]) for times in partial)])
        times, log_prices = [], []
        for (instants, values), own in zip(prices, session.scheduled, strict=True):
            # A price from before the member's own break must not stand in for one after it.
            resumed = max(first for first, _ in own.parts if first <= opens)
            rows = slice(*instants.searchsorted([resumed, end + 1]))
            times.append(instants[rows])
            log_prices.append(values[rows])
        if start < end and all(map(len, times)):
            yield Stretch(start, end, opens, times, log_prices)


def _with_own_measures(
    row: BasketSession, session: JointSession, symbols: Sequence[str]
) -> BasketSession:
    """These rest on earlier sessions too, through the jump tests, so they are never reused."""
    if row.rows is None:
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
