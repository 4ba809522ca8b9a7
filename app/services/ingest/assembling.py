"""Deciding what stands for each session, from the pieces that uploads hold of it."""

import hashlib
from collections.abc import Iterable
from datetime import date

from app.services.workspace import Workspace
from app.store import sessions, uploads
from app.store.segments import Columns, Segment, SegmentWriter
from app.store.sessions import INTRADAY, StoredSession
from app.store.uploads import StoredPiece
from volcast.market.cleaning import CleanedSession, CleaningSteps, clean_session
from volcast.market.placing import Piece


class Assembler:
    """Merges and cleans sessions, and records in the workspace those that came out different."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._steps = CleaningSteps(**workspace.ticker.cleaning)
        self._prices = SegmentWriter(workspace.files, "prices")
        self._pieces: dict[date, list[StoredPiece]] = {}
        self._stored: dict[date, StoredSession] = {}
        self._loaded_from = date.max
        self._assembled: set[date] = set()
        self.overlaid_uploads: set[str | None] = set()
        """The uploads that had the last word on the sessions added to; ``None`` for a new one."""

    def add(self, piece: StoredPiece, columns: Columns) -> CleanedSession | None:
        """Lay a new piece, whose rows are at hand, over its session. Daily rows are not cleaned."""
        self._load_from(piece.date)
        earlier = self._pieces.setdefault(piece.date, [])
        self.overlaid_uploads.add(earlier[-1].upload_id if earlier else None)
        earlier.append(piece)
        return self._assemble(piece.date, columns)

    def had_prices(self, day: date) -> bool:
        """Whether a session that was just added to is stored as intraday prices."""
        return day in self._stored and self._stored[day].source == INTRADAY

    def rebuild(self, days: Iterable[date]) -> None:
        """Assemble sessions again from the pieces now in force."""
        ordered = sorted(days)
        for done, day in enumerate(ordered):
            self._workspace.context.progress(0.7 * done / len(ordered))
            self._load_from(day)
            self._assemble(day, None)

    def rebuild_the_rest(self) -> None:
        """Do so for every session that has or had data and has not been assembled yet."""
        self._load_from(date.min)
        self.rebuild({*self._stored, *self._pieces} - self._assembled)

    def close(self) -> None:
        self._prices.close()
        if self._workspace.session_changes:
            self._workspace.mark_changed(min(self._workspace.session_changes))

    def _load_from(self, day: date) -> None:
        # Only from the first date touched, so that one new session never reads the history.
        if day >= self._loaded_from:
            return
        workspace = self._workspace
        with workspace.database.read() as connection:
            self._pieces = uploads.pieces_since(connection, workspace.in_force, day) | self._pieces
            self._stored = sessions.between(connection, workspace.ticker.id, day)
        self._loaded_from = day

    def _assemble(self, day: date, newest_rows: Columns | None) -> CleanedSession | None:
        self._assembled.add(day)
        pieces = _visible(self._pieces.get(day, []))
        if not pieces:
            self._record(day, None)
            return None
        rows = [self._workspace.reader.read(piece.rows) for piece in pieces[:-1]]
        newest = pieces[-1]
        rows.append(newest_rows or self._workspace.reader.read(newest.rows))
        if newest.estimator:
            digest = _digest(rows[-1], newest.estimator)
            self._record(day, StoredSession(day, newest.estimator, 0, None, digest, newest.rows))
            return None
        session = self._workspace.calendar.session(day)
        assert session is not None
        cleaned = clean_session(list(map(_as_piece, pieces, rows)), session, self._steps)
        self._record(day, self._archived(day, cleaned))
        return cleaned

    def _archived(self, day: date, cleaned: CleanedSession) -> StoredSession | None:
        prices = cleaned.prices
        if len(prices.times) == 0:
            return None
        columns: Columns = {"time": prices.times, "price": prices.prices}
        digest = _digest(columns, prices.bar_seconds, prices.fault)
        stored = self._stored.get(day)
        rows: Segment = (
            stored.rows if stored and stored.digest == digest else self._prices.append(columns)
        )
        return StoredSession(day, INTRADAY, prices.bar_seconds, prices.fault, digest, rows)

    def _record(self, day: date, session: StoredSession | None) -> None:
        stored = self._stored.get(day)
        if (session and session.digest) == (stored and stored.digest):
            self._workspace.session_changes.pop(day, None)
        else:
            self._workspace.session_changes[day] = session


def _visible(pieces: list[StoredPiece]) -> list[StoredPiece]:
    """Without those that a later one hides whole: a vendor may resend all history every day."""
    visible: list[StoredPiece] = []
    for piece in reversed(pieces):
        if visible and (piece.estimator or visible[0].estimator):
            break  # a daily row stands for its whole session, and only as the newest piece
        if not any(_hides(later, piece) for later in visible):
            visible.append(piece)
    return visible[::-1]


def _hides(later: StoredPiece, earlier: StoredPiece) -> bool:
    alike = (later.kind, later.bar_seconds) == (earlier.kind, earlier.bar_seconds)
    return alike and later.first <= earlier.first and earlier.last <= later.last


def _as_piece(stored: StoredPiece, columns: Columns) -> Piece:
    return Piece(
        date=stored.date,
        kind=stored.kind,  # type: ignore[arg-type]
        bar_seconds=stored.bar_seconds,
        first=stored.first,
        last=stored.last,
        columns=columns,
    )


def _digest(columns: Columns, *facts: object) -> str:
    hashed = hashlib.sha256(repr((sorted(columns), facts)).encode())
    for name in sorted(columns):
        hashed.update(columns[name].tobytes())
    return hashed.hexdigest()[:32]
