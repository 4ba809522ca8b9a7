"""Real files from their bytes to each session's returns, against independent answers."""

from functools import cache
from itertools import pairwise
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest

from tests.market.sessions_kit import Market, codes
from tests.real_data import FOLDER, real_file
from volcast.errors import InputError
from volcast.market.calendars import get_calendar
from volcast.market.placing import place
from volcast.market.reading import open_source
from volcast.market.source import UploadOptions
from volcast.market.splits import Gap, weigh

_VENDOR_TABLE = FOLDER / "reference/vendor_files.csv"
VENDOR_FILES = pd.read_csv(_VENDOR_TABLE).to_dict("records") if _VENDOR_TABLE.exists() else []


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    @cache
    def placement(name, calendar="XNYS", **query):
        options, scratch = UploadOptions(**query), tmp_path_factory.mktemp("scratch")
        source = open_source(real_file(name), options, scratch)
        return place(source, get_calendar(calendar), options, scratch)

    return placement


@pytest.mark.parametrize("row", VENDOR_FILES, ids=lambda row: row["file"])
def test_vendor_files_give_their_reference_row(row, load):
    query = {name: value == "true" or value for name, value in parse_qsl(row["query"])}
    placement = load(f"vendor/{row['file']}", **query)
    assert (placement.kind, placement.rows_read) == (row["kind"], row["rows_read"])
    assert placement.assumptions["earliest_stamp"] == row["earliest_stamp_utc"]
    assert not any(code.startswith("possible_wrong") for code in codes(placement))
    assert (placement.stamp == "end") == ("NIFTY" in row["file"])
    market = Market(placement)
    # Bitstamp in 2011, with some twenty trades a day, does have lone prints 10% to 40% away.
    allowed = row["rows_read"] / 200 if "bitstamp" in row["file"] else 0
    assert market.dropped["bad_print"] <= allowed
    if pd.notna(row["session"]):
        assert market.n_returns[row["session"]] == row["n_returns"]
        assert market.rv[row["session"]] == pytest.approx(row["rv"], rel=1e-6)


@pytest.mark.parametrize("name", ["SPY_1min", "SPX_15min"])
def test_default_cleaning_gives_the_reference_measures_on_every_day(name, load):
    reference = pd.read_csv(real_file(f"reference/{name}_measures.csv"), index_col="date")
    market = Market(load(f"bars/{name}.csv.gz"))
    assert market.n_returns == reference["n_returns"].to_dict()
    assert market.rv == pytest.approx(reference["rv"].to_dict(), rel=1e-9, abs=0)


def test_the_flash_crash_survives(load):
    assert (
        Market(load("bars/SPX_15min.csv.gz")).cleaned["2010-05-06"].prices.prices.min() == 1087.85
    )


def test_five_minute_bars_agree_with_measures_from_ticks(load):
    ticks = pd.read_csv(real_file("daily/highfrequency_SPYRM.csv"), index_col=0)["RV5"]
    both = pd.concat([pd.Series(Market(load("bars/SPY_5min.csv.gz")).rv), ticks], axis=1).dropna()
    assert len(both) == 496
    assert (both[0] / both["RV5"]).median() == pytest.approx(0.9996, abs=5e-5)
    assert np.log(both).corr().iloc[0, 1] == pytest.approx(0.997, abs=5e-4)


def test_raw_taq_cleans_to_its_twin(load):
    twin = pd.read_csv(real_file("ticks/taq_XXX_2018_trades_cleaned.csv"), parse_dates=["DT"])
    market = Market(load("ticks/taq_XXX_2018_trades_raw.csv", timezone="UTC"))
    days = [day.prices for day in market.cleaned.values()]
    times = np.concatenate([day.times for day in days])
    assert np.array_equal(times, twin["DT"].dt.as_unit("ns").astype("int64"))
    assert np.concatenate([day.prices for day in days]) == pytest.approx(twin["PRICE"], rel=1e-12)
    assert list(market.rv.values()) == pytest.approx([1.0339451786e-4, 6.2350249344e-5], rel=1e-9)


def test_nifty_loads_and_its_quirks_are_reported(load):
    placement = load("bars/NIFTY_1min.csv.gz", "XBOM")
    assert (placement.stamp, placement.bar_seconds) == ("end", 60)
    assert codes(placement) == {"missing_sessions", "special_sessions", "duplicate_bars"}
    assert Market(placement).dropped == {"duplicate_stamp": 7125}


@pytest.mark.parametrize(
    ("name", "calendar", "remedy"),
    [
        ("bars/NIFTY_1min.csv.gz", "XNYS", "calendar=XBOM"),
        ("vendor/nse_NIFTY_1min.txt", "XNYS", "calendar=XBOM"),
        ("ticks/taq_XXX_2018_trades_raw.csv", "XNYS", "timezone=UTC"),
        ("vendor/mt4_EURUSD5.csv", "FX", "timezone=Europe/Helsinki"),
    ],
)
def test_a_misfit_is_refused_with_its_remedy(name, calendar, remedy, load):
    with pytest.raises(InputError, match=remedy):
        load(name, calendar)


@pytest.mark.parametrize("name", ["SPXL", "TQQQ", "SOXL", "LABU"])
def test_sparse_leveraged_funds_keep_their_rows_and_show_no_split(name, load):
    placement = load(f"bars/{name}_5min.parquet")
    market = Market(placement)
    assert (placement.stamp, placement.bar_seconds) == ("start", 300)
    assert (market.dropped, market.warnings) == ({}, [])
    moves = np.log([b.open / a.close for a, b in pairwise(market.grids.values())])
    assert not any(weigh(Gap(move, moves.std())).is_split for move in moves[np.abs(moves) > 0.1])


def test_a_late_report_among_unfiltered_trades_goes(load):
    market = Market(load("ticks/lean_IBM_2013_trades.parquet"), main_venue=False)
    assert market.dropped["bad_print"] == 1
    assert "179.69" in market.warnings[0].detail
