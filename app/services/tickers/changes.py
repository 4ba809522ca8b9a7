"""What a job is about to change in a ticker's data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from app.store.sessions import StoredSession
from app.store.uploads import InForce, StoredPiece, Upload
from volcast.tickers.data import ExtraSeries


@dataclass(frozen=True)
class StagedUpload:
    upload: Upload
    pieces: Sequence[StoredPiece]
    series: ExtraSeries


@dataclass(frozen=True)
class Changes:
    """Worked out before any transaction, so a commit is short and a failure leaves nothing."""

    in_force: InForce
    uploads: Sequence[StagedUpload] = ()
    sessions: Mapping[date, StoredSession | None] = field(default_factory=dict)
    """Those that came out different; ``None`` removes one."""
    other_start: date | None = None
    """The first date that something else changes, such as a setting or an extra series."""

    @property
    def start(self) -> date | None:
        """Whatever was derived for this date or later no longer holds."""
        return min(filter(None, (*self.sessions, self.other_start)), default=None)

    def file_keys(self) -> set[str]:
        """Of the files that the changed rows name."""
        rows = (staged.upload.rows_key for staged in self.uploads)
        return {*filter(None, rows), *(s.rows.key for s in self.sessions.values() if s)}

    def reaching(self, *days: date) -> "Changes":
        """The same, but changing these dates too."""
        return replace(self, other_start=min(filter(None, (*days, self.other_start)), default=None))
