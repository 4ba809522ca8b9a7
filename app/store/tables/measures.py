"""Daily measures, under each set of options that has been asked for."""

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

_TEXTS = "status_reason split untested_reason"
_COUNTS = "sampling_seconds n_returns n_jumps periodicity_sessions"
_FLAGS = "jump_detected floored infinite_activity"
_NUMBERS = """
    coverage open close return overnight_return break_return split_ratio
    zero_return_share rv rs_pos rs_neg bv medrv minrv rq tq skewness kurtosis jump_statistic
    jump_pvalue continuous jump jump_signed jump_pos jump_neg bv_staggered bv_skip tq_staggered
    tbpv ctbpv medrq minrq rv_preaveraged bv_preaveraged medrv_preaveraged minrv_preaveraged
    tsrv ts_pos ts_neg noise_variance realized_kernel sfa_statistic sfa_pvalue jump_finite
    jump_finite_pos jump_finite_neg jump_infinite jump_infinite_pos jump_infinite_neg
    activity_small activity_large
"""

daily_measures = Table(
    "daily_measures",
    metadata,
    owner("set_id", "measure_sets.id", primary_key=True),
    Column("date", Date, primary_key=True),
    required("status", Text),
    required("source", Text),
    *(
        Column(name, kind)
        for names, kind in (
            (_TEXTS, Text),
            (_COUNTS, Integer),
            (_FLAGS, Boolean),
            (_NUMBERS, Double),
        )
        for name in names.split()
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
