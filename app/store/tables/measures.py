"""Daily measures, under each set of options that has been asked for."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    Double,
    Integer,
    LargeBinary,
    Table,
    Text,
    UniqueConstraint,
)

from app.store.tables.base import Json, Serial, metadata, owner, required
from volcast.tickers.fields import TYPES

measure_sets = Table(
    "measure_sets",
    metadata,
    Column("id", Serial, primary_key=True),
    owner("ticker_id", "tickers.id"),
    required("key", Text),
    required("options", Json),
    required("data_version", Integer),
    required("software_version", Text),
    Column("stale_from", Date),
    UniqueConstraint("ticker_id", "key"),
    sqlite_autoincrement=True,
)


_KINDS: dict[type, Any] = {str: Text, int: Integer, bool: Boolean, float: Double}

daily_measures = Table(
    "daily_measures",
    metadata,
    owner("set_id", "measure_sets.id", primary_key=True),
    Column("date", Date, primary_key=True),
    *(
        Column(name, _KINDS[kind], nullable=name not in ("status", "source"))
        for name, kind in TYPES.items()
        if name != "date"
    ),
)


located_jumps = Table(
    "located_jumps",
    metadata,
    owner("set_id", "measure_sets.id", primary_key=True),
    Column("date", Date, primary_key=True),
    Column("time_ns", BigInteger, primary_key=True),
    required("size", Double),
    *(Column(name, Double) for name in ("variation", "statistic", "pvalue")),
)

# A cache of the latest sessions' returns, so that measuring a new session does not read a year of
# the archive for its trailing windows. Whatever is missing here is sampled again.
grid_returns = Table(
    "grid_returns",
    metadata,
    owner("set_id", "measure_sets.id", primary_key=True),
    Column("date", Date, primary_key=True),
    required("interval_seconds", Integer),
    required("grid_size", Integer),
    required("returns", LargeBinary),
    required("slots", LargeBinary),
)

# Small results computed on request, such as a periodicity curve.
answers = Table(
    "answers",
    metadata,
    owner("ticker_id", "tickers.id", primary_key=True),
    Column("request_key", Text, primary_key=True),
    required("data_version", Integer),
    required("software_version", Text),
    required("specification", Json),
    required("result", Json),
)
