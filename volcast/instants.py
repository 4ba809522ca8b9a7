"""Instants."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def now() -> datetime:
    return datetime.now(UTC)


def from_nanoseconds(nanoseconds: int) -> datetime:
    return _EPOCH + timedelta(microseconds=nanoseconds // 1000)


def time_of_day(nanoseconds: int, zone: str) -> str:
    return from_nanoseconds(nanoseconds).astimezone(ZoneInfo(zone)).strftime("%H:%M:%S")


def has_passed(instant: datetime | None) -> bool:
    """An instant that is not known counts as past."""
    return instant is None or now() >= instant
