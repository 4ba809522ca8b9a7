"""Simulated tables, and a short way from bytes to rows."""

import io
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.support.remedies import with_remedies_checked
from volcast.errors import InputError
from volcast.market.reading import ReadLimits, open_source, select_symbol
from volcast.market.source import UploadOptions

BAR_FIELDS = ["open", "high", "low", "close"]


def bars(count=40, start="2024-03-13 12:40", step="1min", level=1234.0, seed=1):
    """Simulated bars. The default ones cross noon and 1 pm, on a day that cannot be a month."""
    rng = np.random.default_rng(seed)
    path = (level * np.exp(np.cumsum(rng.normal(0, 1e-3, count + 1)))).round(2)
    opening, close = path[:-1], path[1:]
    return pd.DataFrame(
        {
            "time": pd.date_range(start, periods=count, freq=step, unit="ns"),
            "open": opening,
            "high": (np.maximum(opening, close) + rng.integers(1, 40, count) / 100).round(2),
            "low": (np.minimum(opening, close) - rng.integers(1, 40, count) / 100).round(2),
            "close": close,
            "volume": rng.integers(1, 90_000, count),
        }
    )


def trades(count=60, level=187.0, seed=2):
    """Simulated trades with millisecond stamps."""
    frame = bars(count, level=level, seed=seed)
    gaps = np.random.default_rng(seed).integers(1, 4000, count).cumsum()
    time = frame.time[0] + pd.to_timedelta(gaps, "ms")
    return pd.DataFrame({"time": time, "price": frame.close, "size": frame.volume})


def nanoseconds(frame):
    return frame.time.to_numpy().astype("M8[ns]").view(np.int64)


def text(frame, **options):
    return frame.to_csv(**{"index": False} | options)


def lines(frame, template, header=None):
    """A line per row; the template also gets ``ns``, ``ms`` and ``s`` since 1970, and ``n``."""
    rows = (
        template.format(**row, n=n, ns=ns, ms=ns // 10**6, s=ns // 10**9)
        for n, (row, ns) in enumerate(
            zip(frame.to_dict("records"), nanoseconds(frame), strict=True)
        )
    )
    return "\n".join([*([header] if header else []), *rows]) + "\n"


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(sheets, **options):
    packed = io.BytesIO()
    with pd.ExcelWriter(packed, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, **{"index": False} | options)
    return packed.getvalue()


def opened(folder, content, limits=None, **options):
    path = Path(folder) / "upload"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_source(path, UploadOptions(**options), Path(folder), limits or ReadLimits())


@dataclass
class Reading:
    rows: pd.DataFrame
    kind: str
    wall_clock: bool
    assumptions: dict
    dropped: dict
    warnings: list


def drained(source):
    layout = source.layout
    batches = list(source.batches())
    assert all(tuple(batch.schema.names) == layout.fields for batch in batches)
    assert source.progress == 1
    rows = pa.Table.from_batches(batches).to_pandas() if batches else pd.DataFrame()
    codes = [warning.code for warning in source.warnings]
    return Reading(rows, layout.kind, layout.wall_clock, layout.assumptions, source.dropped, codes)


def read(content, ticker="AAA", **options):
    """Whatever parameter a refusal or a warning suggests is tried too, and must help."""

    def attempt(**options):
        with tempfile.TemporaryDirectory() as folder:
            source = select_symbol(
                opened(folder, content, **options), ticker, options.get("symbol")
            )
            return drained(source), source.warnings

    return with_remedies_checked(attempt, options, lambda result: result[1])[0]


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def assert_rows(reading, frame, fields=BAR_FIELDS):
    np.testing.assert_array_equal(reading.rows.time, nanoseconds(frame))
    np.testing.assert_array_equal(reading.rows[fields], frame[fields])
