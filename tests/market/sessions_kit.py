"""Simulated markets and an in-memory source, for the tests of the session side."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from tests.support.remedies import with_remedies_checked
from volcast.market.calendars import get_calendar
from volcast.market.cleaning import CleaningSteps, clean_session
from volcast.market.grid import sample
from volcast.market.placing import place
from volcast.market.source import Layout, UploadOptions

NEW_YORK = "America/New_York"


@dataclass
class FrameSource:
    """A frame with canonical column names; its stamps are wall-clock unless they have a zone."""

    frame: pd.DataFrame
    batch_rows: int = 65_536
    progress: float = 0.0
    dropped: dict = field(default_factory=dict)
    warnings: tuple = ()

    @property
    def layout(self):
        names = tuple(self.frame.columns)
        kind = "bars" if "close" in names else "quotes" if "bid" in names else "trades"
        return Layout(kind, names, self.frame["time"].dt.tz is None, {"container": "frame"})

    def batches(self):
        columns = {name: self._array(name) for name in self.frame.columns}
        batch = pa.record_batch(columns)
        for start in range(0, batch.num_rows, self.batch_rows):
            self.progress = min(1.0, (start + self.batch_rows) / batch.num_rows)
            yield batch.slice(start, self.batch_rows)

    def _array(self, name):
        values = self.frame[name]
        if name == "time":
            return pa.array(values.dt.as_unit("ns").astype("int64").to_numpy())
        if name in ("venue", "condition"):
            return pa.array(values.tolist(), pa.string(), from_pandas=True).dictionary_encode()
        return pa.array(values.to_numpy(bool if name == "corrected" else float))


def stamps(days, start="09:30", end="16:00", every="1min", side="left"):
    """Wall-clock stamps from ``start`` to ``end`` on each of some days."""
    days = [days] if isinstance(days, str) else [str(day)[:10] for day in days]
    spans = [pd.date_range(f"{d} {start}", f"{d} {end}", freq=every, inclusive=side) for d in days]
    return spans[0].append(spans[1:])


def walk(count, step=3e-4, seed=0):
    return 100 * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, step, count)))


def bars(times, step=3e-4, seed=0):
    """Simulated bars, each of which opens a little away from the close before."""
    path = walk(4 * len(times), step / 2, seed).reshape(-1, 4)
    prices = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, 3]}
    return pd.DataFrame({"time": times, **prices})


def trades(times, step=1e-4, seed=0, **columns):
    return pd.DataFrame({"time": times, "price": walk(len(times), step, seed), **columns})


def in_zone(frame, zone, written_in=NEW_YORK):
    """The same rows with stamps on another zone's wall clock."""
    times = frame["time"] if frame["time"].dt.tz else frame["time"].dt.tz_localize(written_in)
    return frame.assign(time=times.dt.tz_convert(zone).dt.tz_localize(None))


def instant(text, zone=NEW_YORK):
    return pd.Timestamp(text, tz=zone).as_unit("ns").value


def placed(frame, calendar="XNYS", *, earlier=None, scratch=None, batch_rows=65_536, **options):
    """Whatever parameter a refusal or a warning suggests is tried too, and must help."""

    def attempt(calendar, **options):
        return place(
            FrameSource(frame, batch_rows),
            get_calendar(calendar),
            UploadOptions(**options),
            scratch or Path(__file__) / "never-made",
            earlier=earlier,
        )

    return with_remedies_checked(
        attempt, {"calendar": calendar, **options}, lambda r: r.warnings, {"kind"}
    )


def codes(result):
    return {notice.code for notice in result.warnings}


class Market:
    """Some placements, oldest first, cleaned and sampled; everything is keyed by ISO date."""

    def __init__(self, *placements, sampling_seconds=300, **steps):
        calendar = get_calendar(placements[0].assumptions["calendar"])
        pieces = {}
        for piece in (piece for placement in placements for piece in placement.pieces()):
            pieces.setdefault(piece.date, []).append(piece)
        self.sessions = {str(day): calendar.session(day) for day in sorted(pieces)}
        self.cleaned = {
            day: clean_session(pieces[session.date], session, CleaningSteps(**steps))
            for day, session in self.sessions.items()
        }
        self.grids = {
            day: sample(self.cleaned[day].prices, session, sampling_seconds)
            for day, session in self.sessions.items()
        }
        self.dropped = sum((Counter(day.dropped) for day in self.cleaned.values()), Counter())
        self.warnings = [notice for day in self.cleaned.values() for notice in day.warnings]
        self.rv = {day: float(grid.returns @ grid.returns) for day, grid in self.grids.items()}
        self.n_returns = {day: len(grid.returns) for day, grid in self.grids.items()}
