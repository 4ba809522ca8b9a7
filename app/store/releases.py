"""Which stored results are of an earlier release.

Results change only with the first two numbers of the version, so a patch recomputes nothing.
"""

from sqlalchemy import Connection, exists, func, or_, select

from app.store.tables.jobs import jobs
from app.store.tables.market_data import tickers
from volcast import __version__
from volcast.notices import Notice

SERIES = __version__[: __version__.index(".", __version__.index(".") + 1) + 1]
"""Such as ``0.2.``, with which every version that gives the same results begins."""

UPGRADE = "upgrade"
PENDING = Notice(
    "upgrade_pending",
    "These figures are from an earlier release, and are about to be computed again. Asking for "
    "this ticker's own forecast has that done at once.",
)


def is_outdated(software_version: str | None) -> bool:
    return not (software_version or "").startswith(SERIES)


def awaiting_upgrade(connection: Connection, most: int) -> list[str]:
    """Outdated tickers to start on, so that at most ``most`` are under way.

    One whose job failed or was cancelled is left until it is asked for, or that job is cleared.
    """
    version, upgrades = tickers.c.software_version, jobs.c.kind == UPGRADE
    started = exists().where(upgrades, jobs.c.lane == tickers.c.symbol, jobs.c.state != "succeeded")
    outdated = or_(version.is_(None), ~version.startswith(SERIES))
    query = select(tickers.c.symbol).where(outdated, ~started).order_by(tickers.c.id).limit(most)
    if not (symbols := list(connection.scalars(query))):
        return []
    waiting = select(func.count()).where(upgrades, jobs.c.state == "queued")
    return symbols[: max(most - connection.execute(waiting).scalar_one(), 0)]
