"""From the pieces that uploads hold for one session to its cleaned prices."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import log

import numpy as np

from volcast.market.calendars import Session
from volcast.market.cleaning.blends import Reversals, check_seams
from volcast.market.cleaning.closing import (
    ends_below_zero,
    take_closing,
    traded_value,
    with_last_price,
)
from volcast.market.cleaning.overlap import Layer, overlay
from volcast.market.cleaning.scale import check_scale
from volcast.market.cleaning.series import clean_bars, observe, observe_sound_bars
from volcast.market.cleaning.steps import CleaningSteps, Rows, interleave
from volcast.market.cleaning.ticks import clean_quotes, clean_trades
from volcast.market.clock import Floats, Integers
from volcast.market.closing import Closing
from volcast.market.piece import Columns, Piece
from volcast.notices import Notice

__all__ = ["CleanedSession", "CleaningSteps", "Reversals", "SessionPrices", "clean_session"]


@dataclass(frozen=True)
class SessionPrices:
    """A session's observations in time order; there may be none."""

    times: Integers
    """The UTC nanosecond at which each price is known. The open of the first bar in each part of
    the session is an observation at that bar's start."""
    prices: Floats
    bar_seconds: int
    """The longest bar in the session, or 0 for ticks."""
    fault: str | None = None
    """Why the prices cannot be used."""


@dataclass(frozen=True)
class CleanedSession:
    prices: SessionPrices
    dropped: dict[str, int]
    """Rows of the last piece that were removed, by reason."""
    warnings: tuple[Notice, ...]
    closing: Closing = field(default_factory=Closing)


def clean_session(
    pieces: Sequence[Piece], session: Session, steps: CleaningSteps
) -> CleanedSession:
    """Overlay a session's pieces, given oldest upload first, and clean the rows that stand.

    Cleaning comes second so that the day's main venue, median spread and local levels do not
    depend on how the day was cut into files.
    """
    if len(pieces) == 1 and (sound := observe_sound_bars(piece := pieces[0], session)):
        sizes = [piece.columns["size"]] if "size" in piece.columns else []
        closing = Closing(traded_value=traded_value(sizes, float(sound[1][-1])))
        return CleanedSession(SessionPrices(*sound, piece.bar_seconds), {}, (), closing)
    return _clean_step_by_step(pieces, session, steps)


def _clean_step_by_step(
    pieces: Sequence[Piece], session: Session, steps: CleaningSteps
) -> CleanedSession:
    groups: dict[tuple[str, int], list[Layer]] = {}
    standing, closing, about_rolls = take_closing(overlay(pieces, session), session)
    for layer in standing:
        groups.setdefault((layer.piece.kind, layer.piece.bar_seconds), []).append(layer)
    if not groups or (closing.below_zero and ends_below_zero(standing)):
        nothing = SessionPrices(np.empty(0, np.int64), np.empty(0), 0, _fault_of(closing))
        count = sum(len(layer.columns["time"]) for layer in standing if layer.newest)
        lost = {"non_positive_price": count} if count else {}
        return CleanedSession(nothing, lost, (), Closing(below_zero=closing.below_zero))
    dropped: Counter[str] = Counter()
    rows = interleave(
        [_clean(Rows.of(layers, dropped), *group, steps) for group, layers in groups.items()]
    )
    times, prices, notices = observe(rows, session, dropped, filtered=steps.bad_prints)
    fault, scale_notices = _fault_of(closing), list[Notice]()
    if len(prices):
        closing, about_auction = with_last_price(closing, standing, float(prices[-1]), session)
        notices += about_auction
        if times[-1] < rows["time"][-1] and not closing.auction:
            closing = replace(closing, last_dropped=_may_be_real(rows, prices[-1]))
    if steps.scale_errors and not fault:
        fault, scale_notices = check_scale(times, prices, rows, session)
    if len(pieces) > 1:
        notices += check_seams(rows, session)
    return CleanedSession(
        SessionPrices(times, prices, max(bar_seconds for _, bar_seconds in groups), fault),
        dict(dropped),
        (*about_rolls, *notices, *scale_notices),
        closing,
    )


def _may_be_real(rows: Columns, close: float) -> bool:
    """Whether the last row, which went, is a move that would matter and is no change of units."""
    return bool(log(1.05) < abs(log(rows["price"][-1] / close)) < log(8))


def _fault_of(closing: Closing) -> str | None:
    return "the price was below zero" if closing.below_zero else None


def _clean(rows: Rows, kind: str, bar_seconds: int, steps: CleaningSteps) -> Columns:
    if kind == "bars":
        return clean_bars(rows, bar_seconds)
    return clean_trades(rows, steps) if kind == "trades" else clean_quotes(rows, steps)
