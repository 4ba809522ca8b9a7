"""In-sample fits and out-of-sample evaluations."""

from typing import Any

from sqlalchemy import Boolean, Column, Date, Double, Index, Integer, Table, Text

from app.store.tables.base import Instant, Json, Serial, metadata, owner, required


def study_table(name: str) -> Table:
    """A study has the id of its job, and no ticker if it is over several."""
    return Table(
        name,
        metadata,
        Column("id", Text, primary_key=True),
        owner("ticker_id", "tickers.id", nullable=True, index=True),
        required("specification", Json),
        required("data_versions", Json),
        required("software_version", Text),
        required("created_at", Instant),
        required("result", Json),
    )


def study_rows(name: str, study: str, *columns: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        Column("id", Serial, primary_key=True),
        owner("study_id", f"{study}.id"),
        required("model", Text),
        required("horizon", Integer),
        *columns,
        Index(None, "study_id", "id"),
    )


fits = study_table("fits")
fit_coefficients = study_rows(
    "fit_coefficients",
    "fits",
    required("term", Text),
    *(Column(name, Double) for name in ("estimate", "std_error", "t", "p_value")),
)

evaluations = study_table("evaluations")
evaluation_scores = study_rows(
    "evaluation_scores",
    "evaluations",
    required("n", Integer),
    required("first_origin", Date),
    required("last_origin", Date),
    *(Column(name, Double) for name in ("mse", "qlike", "mse_ratio", "qlike_ratio", "r2_oos")),
    *(Column(name, Double) for name in ("mz_r2", "hrmse", "dm_statistic", "dm_pvalue")),
    Column("mcs_pvalue", Double),
    Column("in_mcs", Boolean),
)
evaluation_forecasts = study_rows(
    "evaluation_forecasts",
    "evaluations",
    required("origin", Date),
    required("forecast", Double),
    required("actual", Double),
    required("guarded", Boolean),
)
# A basket's forecasts, by entry of the matrix.
evaluation_entries = study_rows(
    "evaluation_entries",
    "evaluations",
    required("origin", Date),
    required("ticker", Text),
    required("other", Text),
    required("forecast", Double),
    required("actual", Double),
    required("guarded", Boolean),
)
evaluation_weights = study_rows(
    "evaluation_weights",
    "evaluations",
    required("origin", Date),
    required("member", Text),
    required("weight", Double),
)
