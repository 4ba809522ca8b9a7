"""The one pass over a source: its rows go to UTC and into the sort."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from volcast.market.clock import MINUTE, SECOND, Integers, Zone
from volcast.market.placing.columns import batch_columns
from volcast.market.placing.localise import Localiser
from volcast.market.placing.messages import refuse_impossible_stamps
from volcast.market.placing.sorting import SortedRows
from volcast.market.source import Source


@dataclass(frozen=True)
class Intake:
    rows: SortedRows
    localiser: Localiser
    last_moment_stamps: bool
    """Bars are stamped at their last moment, as in 09:30:59; the rows hold their true ends."""


def read_rows(
    source: Source, zone: Zone | None, scratch: Path, progress: Callable[[float], None]
) -> Intake:
    kind = source.layout.kind
    rows, localiser = SortedRows(scratch), Localiser(zone)
    last_moment: bool | None = None
    for batch in source.batches():
        if batch.num_rows:
            columns = batch_columns(batch, kind)
            stamps = columns["time"]
            refuse_impossible_stamps(stamps)
            if kind == "bars":
                if last_moment is None:
                    last_moment = _at_last_moment(stamps)
                # Spreadsheets keep times as fractions of a day, so stamps can be a moment off.
                ahead = SECOND if last_moment else SECOND // 2
                columns["time"] = (stamps + ahead) // SECOND * SECOND
            rows.add(localiser.convert(columns))
        progress(source.progress)
    for columns in localiser.held(bars=kind == "bars"):
        rows.add(columns)
    rows.finish()
    return Intake(rows, localiser, bool(last_moment))


def _at_last_moment(stamps: Integers) -> bool:
    return len(stamps) > 1 and bool(np.all(stamps % MINUTE >= MINUTE - SECOND))
