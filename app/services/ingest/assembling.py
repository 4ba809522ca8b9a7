"""Deciding what stands for each session, from the pieces that uploads hold of it."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime

from app.services.tickers.changes import Changes, StagedUpload
from app.services.tickers.stored import StoredTicker
from app.store import sessions, uploads
from app.store.segments import Segment, StagedSegments
from app.store.sessions import StoredSession
from app.store.uploads import InForce, StoredPiece
from volcast.market.cleaning import CleanedSession, CleaningSteps, clean_session
from volcast.market.closing import Closing
from volcast.market.piece import Columns
from volcast.market.placing import Piece
from volcast.market.restatements import restatement
from volcast.progress import Progress
from volcast.tickers.data import INTRADAY

_SHARED_DAYS = 3
_PRICES = "prices"


class Assembler:
    """Merges and cleans sessions, and notes those that came out different."""

    def __init__(self, data: StoredTicker, in_force: InForce, files: StagedSegments) -> None:
        self._data, self._in_force, self.files = data, in_force, files
        self._changes: dict[date, StoredSession | None] = {}
        self._steps = CleaningSteps(**data.settings.cleaning)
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

    def rebuild(self, days: Iterable[date], progress: Progress) -> None:
        """Assemble sessions again from the pieces now in force."""
        ordered = sorted(days)
        for done, day in enumerate(ordered):
            progress(done / len(ordered))
            self._load_from(day)
            self._assemble(day, None)

    def rebuild_the_rest(self, progress: Progress) -> None:
        """Do so for every session that has or had data and has not been assembled yet."""
        self._load_from(date.min)
        self.rebuild({*self._stored, *self._pieces} - self._assembled, progress)

    def close(self, staged: Sequence[StagedUpload] = ()) -> Changes:
        self.files.settle(_PRICES)
        self._join_restated_files()
        return Changes(self._in_force, staged, self._changes)

    def _join_restated_files(self) -> None:
        """Wherever the daily rows of one upload give way to another's, beside an assembled day."""
        standing = filter(None, {**self._stored, **self._changes}.values())
        if not self._assembled or all(session.source == INTRADAY for session in standing):
            return
        with self._data.connect() as connection:
            earlier = sessions.last_before(connection, self._data.settings.id, min(self._assembled))
        self._load_from(earlier or date.max)
        days = sorted(day for day, pieces in self._pieces.items() if pieces)
        for at, day in enumerate(days):
            session = self._changes.get(day, self._stored.get(day))
            touched = not self._assembled.isdisjoint(days[max(at - 1, 0) : at + 1])
            if touched and session and session.source != INTRADAY:
                rebase = self._restatement(days, at) if at else None
                if rebase != session.closing.rebase:
                    self._record(
                        day, replace(session, closing=replace(session.closing, rebase=rebase))
                    )

    def _restatement(self, days: Sequence[date], at: int) -> float | None:
        old, new = (self._pieces[day][-1] for day in days[at - 1 : at + 1])
        if old.upload_id == new.upload_id or not old.estimator:
            return None
        read, pairs = self._data.reader.read, []
        for day in (*days[at : at + _SHARED_DAYS], *days[max(at - _SHARED_DAYS, 0) : at][::-1]):
            held = {piece.upload_id: piece.rows for piece in self._pieces[day]}
            if old.upload_id in held and new.upload_id in held:
                pairs.append((read(held[old.upload_id]), read(held[new.upload_id])))
        return restatement(pairs, read(old.rows), read(new.rows)) if pairs else None

    def _load_from(self, day: date) -> None:
        # Only from the first date touched, so that one new session never reads the history.
        if day >= self._loaded_from:
            return
        with self._data.connect() as connection:
            self._pieces = uploads.pieces_since(connection, self._in_force, day) | self._pieces
            self._stored = sessions.between(connection, self._data.settings.id, day)
        self._loaded_from = day

    def _assemble(self, day: date, newest_rows: Columns | None) -> CleanedSession | None:
        self._assembled.add(day)
        pieces = _visible(self._pieces.get(day, []))
        if not pieces:
            self._record(day, None)
            return None
        rows = [self._data.reader.read(piece.rows) for piece in pieces[:-1]]
        newest = pieces[-1]
        rows.append(newest_rows or self._data.reader.read(newest.rows))
        if newest.estimator:
            digest = _digest(rows[-1], newest.estimator)
            closing = Closing().received(self._data.calendar, day, newest.received)
            row = StoredSession(day, newest.estimator, 0, None, digest, newest.rows, closing)
            self._record(day, row)
            return None
        session = self._data.calendar.session_of_data(day)
        cleaned = clean_session(list(map(_as_piece, pieces, rows)), session, self._steps)
        self._record(day, self._archived(day, cleaned, newest.received))
        return cleaned

    def _archived(
        self, day: date, cleaned: CleanedSession, received: datetime
    ) -> StoredSession | None:
        prices = cleaned.prices
        if len(prices.times) == 0 and not cleaned.closing.below_zero:
            return None
        columns: Columns = {"time": prices.times, "price": prices.prices}
        digest = _digest(columns, prices.bar_seconds, prices.fault)
        stored = self._stored.get(day)
        rows: Segment = (
            stored.rows
            if stored and stored.digest == digest
            else self.files.append(_PRICES, columns)
        )
        closing = cleaned.closing.received(self._data.calendar, day, received)
        return StoredSession(day, INTRADAY, prices.bar_seconds, prices.fault, digest, rows, closing)

    def _record(self, day: date, session: StoredSession | None) -> None:
        stored = self._stored.get(day)
        if _are_same(session, stored):
            self._changes.pop(day, None)
        else:
            self._changes[day] = session


def _are_same(new: StoredSession | None, old: StoredSession | None) -> bool:
    """Sending the same unfinished rows a little later changes nothing."""
    if new is None or old is None:
        return new is old
    return (
        new.digest == old.digest
        and (new.closing.elapsed is None) == (old.closing.elapsed is None)
        and replace(new.closing, elapsed=None) == replace(old.closing, elapsed=None)
    )


def _visible(pieces: list[StoredPiece]) -> list[StoredPiece]:
    """Without those that a later one hides whole: a vendor may resend all history every day."""
    if len(pieces) < 2:
        return pieces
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
