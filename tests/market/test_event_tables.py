import gzip
import io
import json
from datetime import date, time

import pandas as pd
import pytest

from volcast.errors import InputError
from volcast.market.event_tables import EventOptions, read_events
from volcast.market.events import Event

NEW_YORK = "America/New_York"
TEXT = """symbol,kind,date,time,value,announced
abc,earnings,2024-01-25,AMC,,2024-01-04
,fomc,2024-01-31,14:00,,
NA,split,2024-02-05,,1.5,
ABC,dividend,2024-02-09,,0.24,
"""
EVENTS = [
    Event("ABC", "earnings", date(2024, 1, 25), "after_close", announced=date(2024, 1, 4)),
    Event(None, "fomc", date(2024, 1, 31), "14:00", NEW_YORK),
    Event("NA", "split", date(2024, 2, 5), value=1.5),
    Event("ABC", "dividend", date(2024, 2, 9), value=0.24),
]
FRAME = pd.read_csv(
    io.StringIO(TEXT), keep_default_na=False, na_values="", parse_dates=["date", "announced"]
)


@pytest.fixture
def read(tmp_path):
    def reading(data, **options):
        content = data.encode() if isinstance(data, str) else data
        return read_events(content, EventOptions(**options), tmp_path)

    return reading


def workbook():
    file, frame = io.BytesIO(), FRAME.astype({"time": object})
    frame.loc[1, "time"] = time(14)
    with pd.ExcelWriter(file) as book:
        pd.DataFrame({"Notes": ["From the desk"]}).to_excel(book, sheet_name="About")
        frame.to_excel(book, sheet_name="Events", startrow=2)
    return file.getvalue()


SAVED = {
    "csv": lambda: TEXT,
    "gzip": lambda: gzip.compress(TEXT.encode()),
    "utf-16 tabs": lambda: TEXT.replace(",", "\t").encode("utf-16"),
    "german": lambda: "Termine\n\n" + FRAME.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "american": lambda: FRAME.rename(columns=str.upper).to_csv(date_format="%m/%d/%Y"),
    "other words": lambda: (
        TEXT.replace("symbol,kind", "Ticker,Event Type")
        .replace("14:00", "2 pm")
        .replace("AMC", "After market close")
        .replace("split", "Stock Split")
        .replace("1.5", "3-for-2")
        .replace("0.24", "$0.24")
    ),
    "xlsx": workbook,
    "parquet": FRAME.to_parquet,
    "frame": lambda: FRAME,
    "indexed frame": lambda: FRAME.set_index("date"),
    "json records": lambda: FRAME.to_json(orient="records", date_format="iso"),
    "json lines": lambda: FRAME.to_json(orient="records", lines=True, date_format="iso"),
    "json columns": lambda: FRAME.to_json(date_format="iso"),
    "json split": lambda: FRAME.to_json(orient="split", date_format="iso"),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_container_gives_the_same_events(read, form):
    assert read(SAVED[form](), timezone=NEW_YORK).events == EVENTS


def test_records_need_no_number(read):
    body = json.dumps({"events": [{"kind": "cpi", "date": "2024-02-13"}]})
    assert read(body).events == [Event(None, "cpi", date(2024, 2, 13))]


@pytest.mark.parametrize(
    ("day", "clock", "expected"),
    [
        ("2024-01-31 14:00:00", "", ("14:00", "Europe/London")),
        ("2024-01-31T14:00:00-05:00", "", ("14:00", "UTC-05:00")),
        ("2024-01-31 00:00:00+09:00", "", (None, None)),
        ("45322", "0.354166667", ("08:30", "Europe/London")),
        ("1706659200000", "8:30 AM ET", ("08:30", NEW_YORK)),
        ("20240131", "Pre-market", ("before_open", None)),
    ],
)
def test_spellings_of_a_moment(read, day, clock, expected):
    (event,) = read(f"kind,date,time\ncpi,{day},{clock}\n", timezone="europe/london").events
    assert (event.date, event.time, event.zone) == (date(2024, 1, 31), *expected)


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("A,split,2024-02-05,,", "bad_value"),
        ("A,split,2024-02-05,,0", "bad_value"),
        ("A,split,2024-02-05,,02:01", "bad_value"),
        ("A,dividend,2024-02-05,,-1", "bad_value"),
        ("A,spin_off,2024-02-05,,25", "bad_value"),
        ("A,roll,2024-02-05,,12.5", "bad_value"),
        ("A,reverse split,2024-02-05,,10", "bad_kind"),
        ("A,divident,2024-02-05,,1", "bad_kind"),
        ("A,,2024-02-05,,", "bad_kind"),
        (",split,2024-02-05,,2", "missing_symbol"),
        ("<A>,earnings,2024-02-05,,", "invalid_ticker"),
        ("A,earnings,2024-02-30,,", "bad_time"),
        ("A,earnings,,,", "bad_time"),
        ("A,earnings,2024-02-05,noonish,", "bad_time"),
        ("A,earnings,02/05/2024,,", "ambiguous_date"),
        ("A,split,2024-02-05,,1,5", "ragged_row"),
        ("A,dividend,2024-01-02,,3", "repeated_event"),
    ],
)
def test_a_faulty_row_is_named(read, row, code):
    with pytest.raises(InputError, match="Line 3") as refusal:
        read(f"symbol,kind,date,time,value\nA,dividend,2024-01-02,,1\n{row}\n")
    assert (refusal.value.code, refusal.value.extra["line"]) == (code, 3)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("date,close\n2024-01-02,10\n", "missing_column"),
        ("kind,date\n", "no_rows"),
        ("kind,date,anounced\ncpi,2024-01-02,2024-01-01\n", "ambiguous_column"),
        ('kind,date,note\ncpi,2024-01-02,"oops\ncpi,2024-02-02,\n', "ragged_row"),
        ('symbol,kind,date,value\nA,dividend,2024-01-02,"1,250"\n', "ambiguous_decimal"),
    ],
)
def test_a_faulty_table_is_refused(read, text, code):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert refusal.value.code == code


def test_day_first_settles_the_order(read):
    assert read("kind,date\ncpi,02/05/2024\n", day_first=True).events[0].date == date(2024, 5, 2)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("A,split,2024-02-05,,1:10", "split_ratio_assumed"),
        (",cpi,2024-02-05,08:30,", "timezone_assumed"),
        (",earnings,2024-02-05,BMO,", "earnings_for_all"),
        ("A,earnings,2024-02-05,,", "earnings_time_unknown"),
        (",payrolls,2024-02-05,,353", "value_not_used"),
        ("A,earnings,2024-02-05,BMO,\nA,earnings,2024-02-05,AMC,", "repeated_event"),
    ],
)
def test_what_is_assumed_is_said(read, rows, code):
    found = read(f"symbol,kind,date,time,value\n{rows}\n")
    assert [notice.code for notice in found.warnings] == [code]
    assert [event.value for event in found.events] == [0.1 if "split" in code else None]
