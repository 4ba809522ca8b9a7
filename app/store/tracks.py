"""Each ticker's track at its latest close, and at the few earlier dates last asked about."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from sqlalchemy import Connection, bindparam, delete, insert, select

from app.store.tables.portfolios import risk_tracks
from app.store.tickers import MOST_LISTED, Ticker
from volcast import __version__, instants
from volcast.tickers.track import AHEAD, Track

LATEST = date.max

_EARLIER_KEPT = 4
_ROW = np.dtype([("day", "<i4"), ("return", "<f8"), ("variance", "<f8")])
_COMING_BYTES = 2 * AHEAD * 8
_INSERT = insert(risk_tracks)
_REMOVE = delete(risk_tracks).where(
    risk_tracks.c.ticker_id == bindparam("ticker"),
    (risk_tracks.c.data_version != bindparam("version"))
    | (risk_tracks.c.until == bindparam("day")),
)


def save(connection: Connection, ticker: Ticker, until: date, track: Track) -> None:
    """The caller holds the ticker's lock."""
    column, own = risk_tracks.c, risk_tracks.c.ticker_id == ticker.id
    if until != LATEST:
        earlier = select(column.until).where(own, column.until != LATEST)
        oldest = earlier.order_by(column.made_at.desc()).offset(_EARLIER_KEPT - 1)
        spare = column.until.in_(list(connection.scalars(oldest)))
        connection.execute(delete(risk_tracks).where(own, spare))
    connection.execute(_REMOVE, {"ticker": ticker.id, "version": ticker.data_version, "day": until})
    row = {
        "ticker_id": ticker.id,
        "until": until,
        "data_version": ticker.data_version,
        "software_version": __version__,
        "made_at": instants.now(),
        "arrays": _packed(track),
        "warnings": track.warnings,
        "refusal": track.refusal,
        "events": track.events or None,
    }
    connection.execute(_INSERT, row)


def find(connection: Connection, tickers: Sequence[Ticker], until: date) -> dict[int, Track]:
    """By ticker id, those that come from the given data versions."""
    versions, found = {ticker.id: ticker.data_version for ticker in tickers}, {}
    shown = risk_tracks.c["ticker_id", "data_version", "arrays", "warnings", "refusal", "events"]
    query = select(*shown).filter_by(until=until, software_version=__version__)
    ids = list(versions)
    for start in range(0, len(ids), MOST_LISTED):
        some = query.where(risk_tracks.c.ticker_id.in_(ids[start : start + MOST_LISTED]))
        for ticker_id, version, arrays, warnings, refusal, events in connection.execute(some):
            if version == versions[ticker_id]:
                found[ticker_id] = Track(*_unpacked(arrays), warnings, refusal, events or ())
    return found


def _packed(track: Track) -> bytes:
    rows = np.empty(len(track.dates), _ROW)
    rows["day"] = track.dates.astype(np.int64)
    rows["return"], rows["variance"] = track.returns, track.variances
    return rows.tobytes() + np.array([track.coming, track.own_events], "<f8").tobytes()


def _unpacked(content: bytes) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    count = max(len(content) - _COMING_BYTES, 0) // _ROW.itemsize
    rows = np.frombuffer(content, _ROW, count)
    coming, own_events = np.frombuffer(content[rows.nbytes :], "<f8").reshape(2, -1, AHEAD)
    return rows["day"].astype("datetime64[D]"), rows["return"], rows["variance"], coming, own_events
