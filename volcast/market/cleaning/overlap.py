"""The merge rule: an upload replaces what is stored between its own first and last stamp."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volcast.market.calendars import Session
from volcast.market.clock import SECOND, Flags
from volcast.market.piece import Columns, Piece, take


@dataclass(frozen=True)
class Layer:
    """Rows of one piece that later uploads have left standing."""

    piece: Piece
    columns: Columns
    newest: bool

    def part(self, rows: Flags) -> "Layer":
        return Layer(self.piece, take(self.columns, rows), self.newest)


def overlay(pieces: Sequence[Piece], session: Session) -> list[Layer]:
    """The standing rows of pieces given oldest first, in time order."""
    layers: list[Layer] = []
    for number, piece in enumerate(pieces, start=1):
        sides = [(old, *_standing(old, piece, session)) for old in layers]
        layers = [
            *(old.part(before) for old, before, _ in sides if before.any()),
            Layer(piece, piece.columns, newest=number == len(pieces)),
            *(old.part(after) for old, _, after in sides if after.any()),
        ]
    return layers


def _standing(old: Layer, new: Piece, session: Session) -> tuple[Flags, Flags]:
    """Which old rows come before the new piece, and which after it."""
    # A bar occupies the time up to its end but not that instant, unless nothing can follow it.
    ends = old.columns["time"]
    starts = ends - old.piece.bar_seconds * SECOND
    before = ends <= new.first if old.piece.bar_seconds else ends < new.first
    open_ended = new.bar_seconds and all(new.last != end for _, end in session.parts)
    after = starts >= new.last if open_ended else starts > new.last
    if old.piece.kind == new.kind and not new.bar_seconds and new.first < new.last:
        if old.piece.first < new.first:
            _keep_other_half(before, old, new, new.first, step=1)
        if old.piece.last > new.last:
            _keep_other_half(after, old, new, new.last, step=-1)
    return before, after


def _keep_other_half(standing: Flags, old: Layer, new: Piece, stamp: int, step: int) -> None:
    """Keep the old ticks that the new file lacks because it was cut in the middle of a stamp.

    ``step`` is 1 at the new file's first stamp and -1 at its last. Read in that direction, the
    old ticks come first, so the new ones either repeat their tail, repeat all of them and go on,
    follow them, or correct them.
    """
    old_rows = np.flatnonzero(old.columns["time"] == stamp)[::step]
    new_rows = np.flatnonzero(new.columns["time"] == stamp)[::step]
    shared = min(len(old_rows), len(new_rows))
    if not shared:
        return

    def repeats(rows: slice) -> bool:
        return all(
            np.array_equal(old.columns[name][old_rows[rows]], values[new_rows[:shared]], True)
            for name, values in new.columns.items()
            if name in old.columns
        )

    if len(new_rows) >= len(old_rows) and repeats(slice(None)):
        return
    if len(new_rows) < len(old_rows) and repeats(slice(-shared, None)):
        standing[old_rows[:-shared]] = True
    elif stamp == (old.piece.last if step == 1 else old.piece.first):
        standing[old_rows] = True
