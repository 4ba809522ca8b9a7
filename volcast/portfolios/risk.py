"""A portfolio's value at risk and expected shortfall, with each position's part."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime

import numpy as np

from volcast import __version__, instants
from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.portfolios import caveats
from volcast.portfolios.book import Book
from volcast.portfolios.panel import Panel, Scene, book_dates, require_closes, too_short
from volcast.quant.risk import RESIDUAL_WINDOW
from volcast.tickers.answers import DEFAULT_MODEL, Document, stale_after
from volcast.tickers.track import Track

Tracks = Callable[[Sequence[str], date | None], Sequence[Track]]
"""Gives the named tickers' tracks, each at its last close up to a date."""

_MEASURES = ("value_at_risk", "expected_shortfall")
_STALE = Notice(
    "stale", "A session has closed for which a member has no data. Upload it for newer figures."
)


@dataclass(frozen=True, eq=False)
class Assessment:
    scene: Scene
    header: Document
    """What every answer about it says, as that reads while it is fresh."""
    events: Sequence[Document]
    """The members' coming ones, soonest first."""


def assess(book: Book, tracks: Tracks, horizons: Sequence[int], as_of: date | None) -> Assessment:
    """At the latest close up to ``as_of`` of any of the book's exchanges."""
    found = list(tracks(book.symbols, as_of))
    if as_of is None:
        require_closes(book, [track.dates for track in found])
    dates = book_dates(book, [track.dates for track in found])[-RESIDUAL_WINDOW:]
    if not len(dates):
        raise too_short(book, 0, 0)
    # A rate or a coin may have traded on since.
    if ahead := [at for at, track in enumerate(found) if (track.dates[-1:] > dates[-1]).any()]:
        earlier = tracks([book.symbols[at] for at in ahead], dates[-1].item())
        for at, track in zip(ahead, earlier, strict=True):
            found[at] = track
    for symbol, track in zip(book.symbols, found, strict=True):
        if track.refusal:
            raise caveats.member_refusal(symbol, track.refusal)
    last = len(dates) - 1
    scene = Panel(book, dates, last, horizons, found).scene(last)
    shares = caveats.risk_shares(scene)
    header = {
        **({"currency": book.currency} if book.currency else {}),
        "as_of": scene.as_of,
        "model": DEFAULT_MODEL,
        "stale": False,
        "stale_after": _stale_after(scene, found),
        "stale_members": caveats.stale_members(scene, found, shares),
        "warnings": [asdict(each) for each in caveats.scene_warnings(scene, found, shares)],
        "n_returns": len(scene.dates),
        "software_version": __version__,
    }
    return Assessment(scene, header, _events(book, found))


def risk(
    book: Book, tracks: Tracks, horizons: Sequence[int], levels: Sequence[float], as_of: date | None
) -> Document:
    """In the positions' money, as it reads while it is fresh."""
    assessed = assess(book, tracks, horizons, as_of)
    rows = [row for horizon in horizons for row in _rows(assessed, horizon, levels)]
    return {**assessed.header, "risk": rows}


def with_staleness(fresh: Document) -> Document:
    if not instants.has_passed(fresh["stale_after"]):
        return fresh
    return fresh | {"stale": True, "warnings": [asdict(_STALE), *fresh["warnings"]]}


def contributions(
    symbols: Sequence[str], at_risk: Sequence[float], shortfall: Sequence[float]
) -> list[Document]:
    return [
        {"ticker": symbol, "value_at_risk": first, "expected_shortfall": second}
        for symbol, first, second in zip(symbols, at_risk, shortfall, strict=True)
    ]


def _events(book: Book, tracks: Sequence[Track]) -> list[Document]:
    sharing = defaultdict(list)
    for symbol, track in zip(book.symbols, tracks, strict=True):
        for event in track.events:
            sharing[event["session"], event["date"], event["kind"]].append(symbol)
    return [
        {"kind": kind, "date": day, "session": session, "tickers": symbols}
        for (session, day, kind), symbols in sorted(sharing.items())
    ]


def _rows(assessed: Assessment, horizon: int, levels: Sequence[float]) -> list[Document]:
    scene = assessed.scene
    book, (start, end) = scene.book, scene.periods[horizon]
    deviation, loadings = scene.simulation.loadings(scene.coming[horizon])
    found = scene.simulation.contributions(loadings, levels)
    places = {symbol: place for place, symbol in enumerate(book.given)}
    parts = np.zeros((len(levels), len(_MEASURES), len(places)))
    parts[:, :, [places[symbol] for symbol in book.held]] = np.stack(
        [found.value_at_risk.T, found.expected_shortfall.T], axis=1
    )
    if not np.isfinite(parts).all():
        wild = book.held[int(np.abs(loadings).argmax())]
        detail = f"The variance of {wild} gives no finite risk. Check its units and closing prices."
        raise ConflictError("implausible_variance", detail)
    return [
        {
            "horizon": horizon,
            "level": level,
            "start": start,
            "end": end,
            **dict(zip(_MEASURES, part.sum(axis=1).tolist(), strict=True)),
            "total_variance": deviation**2 / horizon,
            "events": [each for each in assessed.events if each["session"] <= end.isoformat()],
            "contributions": contributions(list(book.given), *part.tolist()),
        }
        for level, part in zip(levels, parts, strict=True)
    ]


def _stale_after(scene: Scene, tracks: Sequence[Track]) -> datetime:
    """The first close that the book waits for. What only follows may trade on meanwhile."""
    lasts = {
        (scene.book.calendars[at], tracks[at].dates[-1].item() if scene.listed[at] else scene.as_of)
        for at in np.flatnonzero(scene.book.leads | scene.overdue).tolist()
    }
    return min(filter(None, (stale_after(*each) for each in lasts)))
