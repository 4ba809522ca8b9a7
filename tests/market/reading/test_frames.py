"""Tables in memory: each reads as the Parquet file of its ``as_arrow`` does."""

import io
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.market.reading.kit import BAR_FIELDS, assert_rows, bars, drained, read, text
from volcast.errors import InputError
from volcast.market.reading import as_arrow, open_source, select_symbol, split_by_symbol
from volcast.market.source import UploadOptions

BARS = bars()
OTHER = bars(level=50.0, seed=5)
INDEXED = BARS.set_index("time")
ZONED = INDEXED.tz_localize("UTC").tz_convert("Asia/Tokyo")
ARROW = pa.Table.from_pandas(BARS)
NOWHERE = Path("/dev/null/scratch")


def by_ticker(**frames):
    """Columns as yfinance gives them: the field, then the ticker."""
    titled = {name: f.set_index("time").rename(columns=str.title) for name, f in frames.items()}
    return pd.concat(titled, axis=1, names=["Ticker", "Price"]).swaplevel(axis=1)


def objects(values):
    return pd.Series(list(values), dtype=object)


def read_table(table, ticker="AAA", **options):
    reading = drained(
        select_symbol(open_source(table, UploadOptions(**options), NOWHERE), ticker, None)
    )
    saved = io.BytesIO()
    pq.write_table(as_arrow(table), saved)
    twin = read(saved.getvalue(), ticker, **options)
    pd.testing.assert_frame_equal(reading.rows, twin.rows, check_exact=True)
    assert reading.assumptions == twin.assumptions | {"container": "table"}
    assert (reading.dropped, reading.warnings) == (twin.dropped, twin.warnings)
    assert reading.wall_clock == twin.wall_clock
    return reading


SAME = {
    "columns": BARS,
    "row numbers": BARS.set_axis(range(7, 87, 2)),
    "named index": INDEXED,
    "unnamed index": INDEXED.rename_axis(None),
    "index and column": BARS.set_index("time", drop=False),
    "zoned index": ZONED,
    "index in seconds": INDEXED.set_axis(INDEXED.index.as_unit("s")),
    "epoch index": INDEXED.set_axis(INDEXED.index.as_unit("ms").asi8),
    "periods": INDEXED.to_period("min"),
    "symbol and time index": BARS.assign(symbol="AAA").set_index(["symbol", "time"]),
    "field and ticker": by_ticker(AAA=BARS),
    "ticker and field": by_ticker(AAA=BARS, BBB=OTHER).swaplevel(axis=1),
    "levels without an index": by_ticker(BBB=OTHER, AAA=BARS).reset_index(),
    "a level that does not vary": pd.concat({"1m": by_ticker(BBB=OTHER, AAA=BARS)}, axis=1),
    "categories": BARS.assign(symbol="AAA").astype("category"),
    "zoned categories": ZONED.reset_index().astype("category"),
    "strings": BARS.astype(str).astype(object),
    "objects": BARS.astype(object),
    "dates and times": BARS.assign(date=BARS.time.dt.date, time=BARS.time.dt.time),
    "objects in two zones": BARS.assign(
        time=objects([*ZONED.index[:9], *ZONED.index[9:].tz_convert("America/Chicago")])
    ),
    "decimals": BARS.assign(close=[Decimal(str(price)) for price in BARS.close]),
    "numbers among strings": BARS.assign(close=objects([str(BARS.close[0]), *BARS.close[1:]])),
    "nullable": BARS.convert_dtypes(),
    "backed by Arrow": BARS.convert_dtypes(dtype_backend="pyarrow"),
    "sparse": BARS.astype({"close": "Sparse[float]"}),
    "numbered columns": BARS.set_axis(range(6), axis=1),
    "numbered columns and index": BARS.set_axis(range(6), axis=1).set_index(0),
    "a column twice": pd.concat([BARS, BARS.close], axis=1),
    "odd extras": BARS.assign(z=1j, tags=[[1]] * 40, none=None, bins=pd.cut(BARS.close, 3)).rename(
        columns={"z": 2.5}
    ),
    "Arrow": ARROW,
    "Arrow chunks": pa.concat_tables([ARROW[:9], ARROW[9:9], ARROW[9:]]),
    "Arrow batch": ARROW.to_batches()[0],
    "Arrow views": ARROW.append_column("symbol", pa.array(["AAA"] * 40, pa.string_view())),
}


@pytest.mark.parametrize("name", SAME)
def test_a_table_gives_its_rows(name):
    reading = read_table(SAME[name])
    assert_rows(reading, BARS)
    assert reading.wall_clock == ("zone" not in name and "epoch" not in name)


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.from_pandas(ZONED.reset_index().assign(symbol="AAA", note="a"))
    assert_rows(read_table(frame.cast({"symbol": polars.Categorical})), BARS)
    for other in (frame.lazy(), frame["close"]):
        with pytest.raises(InputError, match="cannot be read as a table"):
            as_arrow(other)


@pytest.mark.parametrize(("name", "field"), [("close", "close"), (None, "price"), ("AAA", "price")])
def test_a_series_is_a_column_of_prices(name, field):
    assert_rows(read_table(INDEXED.close.rename(name)), BARS.assign(price=BARS.close), [field])


def test_zoned_midnights_keep_their_dates():
    days = bars(start="2024-03-04", step="B")
    assert_rows(read_table(days.set_index("time").tz_localize("Asia/Tokyo")), days, BAR_FIELDS)


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (pd.concat([BARS, OTHER.close], axis=1), "ambiguous_column"),
        (pd.concat(dict.fromkeys("xy", by_ticker(A=BARS, B=OTHER)), axis=1), "ambiguous_column"),
        (BARS[:0], "no_rows"),
        (pd.DataFrame(), "no_rows"),
        (BARS.close, "no_time_column"),
        ([1, 2], "unsupported_format"),
        (BARS.assign(time=objects([*ZONED.index[:9], *BARS.time[9:]])), "mixed_timezones"),
    ],
)
def test_refusals(table, code):
    with pytest.raises(InputError) as caught:
        read_table(table)
    assert caught.value.code == code


def test_a_repeated_name_is_chosen_by_position():
    reading = read_table(pd.concat([BARS, OTHER.close], axis=1), columns="close:7")
    assert_rows(reading, OTHER, ["close"])


@pytest.mark.parametrize("levels", [[0, 1], [1, 0]])
@pytest.mark.parametrize("ticker", ["AAA", "C", "LOW", "V", "OPEN"])
def test_a_table_is_split_in_memory_even_if_a_ticker_spells_a_field(ticker, levels):
    frame = by_ticker(**{ticker: BARS, "BBB": OTHER}).reorder_levels(levels, axis=1)
    sources = split_by_symbol(open_source(frame, UploadOptions(), NOWHERE), NOWHERE)
    assert sources.keys() == {ticker, "BBB"}
    assert_rows(drained(sources[ticker]), BARS)
    assert_rows(drained(sources["BBB"]), OTHER)


def test_bytes_are_read_as_a_file(tmp_path):
    source = open_source(text(BARS).encode(), UploadOptions(), tmp_path / "made on need")
    assert_rows(drained(source), BARS)


WATCHED = """
import os, sys, psutil
from pathlib import Path
from tests.market.reading.kit import bars
from volcast.market.calendars import get_calendar
from volcast.market.placing import place
from volcast.market.reading import open_source, split_by_symbol
from volcast.market.source import UploadOptions

frame = bars(200_000, level=1e5).assign(symbol="AAA").set_index("time")
calendar, options, scratch = get_calendar("24/7"), UploadOptions(), Path(sys.argv[1])
threads, seen = psutil.Process().num_threads(), []

def watch(event, args):
    writes = event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event == "os.mkdir" or event.startswith("_thread.start"):
        seen.append((event, args))

sys.addaudithook(watch)
source = split_by_symbol(open_source(frame, options, scratch), scratch)["AAA"]
pieces = list(place(source, calendar, options, scratch).pieces())
assert len(pieces) == 140 and not seen, (len(pieces), seen)
assert psutil.Process().num_threads() == threads
"""


def test_reading_and_placing_a_table_needs_no_file_or_thread(tmp_path):
    """In a process of its own, where Arrow's thread pool has not started yet."""
    root = Path(__file__).parents[3]
    subprocess.run([sys.executable, "-B", "-c", WATCHED, tmp_path / "s"], check=True, cwd=root)
    assert not (tmp_path / "s").exists()
