"""What a forecast and a figure of risk have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from volcast import __version__, instants
from volcast.errors import from_record
from volcast.market.calendars import Calendar
from volcast.notices import Notice

DEFAULT_MODEL = "auto"

Document = dict[str, Any]
"""An answer under the names that the HTTP API serves it with."""

_STALE = Notice(
    "stale", "A session has closed since `as_of`. Upload its data for a newer forecast."
)


@dataclass(frozen=True)
class Answer:
    """What one model gave at one close, or its reason for giving nothing."""

    model: str
    specification: Mapping[str, Any]
    as_of: date | None
    stale_after: datetime | None
    warnings: Sequence[Mapping[str, str]]
    refusal: Mapping[str, Any] | None

    def header(self, symbol: str) -> Document:
        """As it reads while it is fresh. A refusal is raised."""
        if self.refusal:
            raise from_record(self.refusal)
        return {
            "ticker": symbol,
            "as_of": self.as_of,
            "model": self.model,
            "stale": False,
            "warnings": self.warnings,
            "software_version": __version__,
        }


def stale_after(calendar: Calendar, as_of: date | None) -> datetime | None:
    """When the session after ``as_of`` closes."""
    return instants.from_nanoseconds(calendar.following(as_of, 1)[0].close) if as_of else None


def with_staleness(fresh: Document, stale_after: datetime | None) -> Document:
    if not instants.has_passed(stale_after):
        return fresh
    return fresh | {"stale": True, "warnings": [vars(_STALE), *fresh["warnings"]]}


def renamed(row: Mapping[str, Any]) -> Document:
    names = {"start_date": "start", "end_date": "end"}
    return {names.get(name, name): value for name, value in row.items()}
