"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

INSTANT = sa.DateTime(timezone=True)
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("sequence", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("queue", sa.Text(), nullable=False),
        sa.Column("lane", sa.Text()),
        sa.Column("writes", sa.Boolean(), nullable=False),
        sa.Column("parent_id", sa.Text()),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("parameters", sa.JSON(), nullable=False),
        sa.Column("file_key", sa.Text()),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("result", sa.JSON()),
        sa.Column("error", sa.JSON()),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("worker", sa.Text()),
        sa.Column("lease", sa.Text()),
        sa.Column("lease_expires_at", INSTANT),
        sa.Column("dispatched_at", INSTANT),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("started_at", INSTANT),
        sa.Column("finished_at", INSTANT),
        sa.PrimaryKeyConstraint("sequence", name="pk_jobs"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint("idempotency_key", name="uq_jobs_idempotency_key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_jobs_parent_id", "jobs", ["parent_id"])
    op.create_index("ix_jobs_state_lane_sequence", "jobs", ["state", "lane", "sequence"])
    op.create_index("ix_jobs_state_queue_sequence", "jobs", ["state", "queue", "sequence"])
    op.create_table(
        "tickers",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("symbol", sa.Text(), nullable=False),
        sa.Column("calendar", sa.Text(), nullable=False),
        sa.Column("sampling_seconds", sa.Integer(), nullable=False),
        sa.Column("cleaning", sa.JSON(), nullable=False),
        sa.Column("splits", sa.JSON(), nullable=False),
        sa.Column("publish", sa.JSON(), nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("sessions", sa.Integer(), nullable=False),
        sa.Column("used_sessions", sa.Integer(), nullable=False),
        sa.Column("first_session", sa.Date()),
        sa.Column("last_session", sa.Date()),
        sa.Column("as_of", sa.Date()),
        sa.Column("stale_after", INSTANT),
        sa.Column("updated_at", INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_tickers"),
        sa.UniqueConstraint("symbol", name="uq_tickers_symbol"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "answers",
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("request_key", sa.Text(), nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("specification", sa.JSON(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_answers_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("ticker_id", "request_key", name="pk_answers"),
    )
    op.create_table(
        "evaluations",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("ticker_id", SERIAL),
        sa.Column("specification", sa.JSON(), nullable=False),
        sa.Column("data_versions", sa.JSON(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_evaluations_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_evaluations"),
    )
    op.create_index("ix_evaluations_ticker_id", "evaluations", ["ticker_id"])
    op.create_table(
        "fits",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("ticker_id", SERIAL),
        sa.Column("specification", sa.JSON(), nullable=False),
        sa.Column("data_versions", sa.JSON(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_fits_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_fits"),
    )
    op.create_index("ix_fits_ticker_id", "fits", ["ticker_id"])
    op.create_table(
        "forecast_issues",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("published", sa.Boolean(), nullable=False),
        sa.Column("request_key", sa.Text(), nullable=False),
        sa.Column("specification", sa.JSON(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("issued_at", INSTANT, nullable=False),
        sa.Column("as_of", sa.Date()),
        sa.Column("stale_after", INSTANT),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("refusal", sa.JSON()),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_forecast_issues_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_forecast_issues"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_forecast_issues_ticker_id_as_of", "forecast_issues", ["ticker_id", "as_of"])
    op.create_index(
        "ix_forecast_issues_ticker_id_data_version",
        "forecast_issues",
        ["ticker_id", "data_version"],
    )
    op.create_table(
        "measure_sets",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("stale_from", sa.Date()),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_measure_sets_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_measure_sets"),
        sa.UniqueConstraint("ticker_id", "key", name="uq_measure_sets_ticker_id_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "sessions",
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("bar_seconds", sa.Integer(), nullable=False),
        sa.Column("fault", sa.Text()),
        sa.Column("file_key", sa.Text(), nullable=False),
        sa.Column("row_offset", sa.BigInteger(), nullable=False),
        sa.Column("row_count", sa.BigInteger(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_sessions_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("ticker_id", "date", name="pk_sessions"),
    )
    op.create_table(
        "uploads",
        sa.Column("sequence", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("replaced_by", sa.Text()),
        sa.Column("mode", sa.Text(), nullable=False),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("file_key", sa.Text(), nullable=False),
        sa.Column("file_name", sa.Text()),
        sa.Column("file_bytes", sa.BigInteger(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("symbol", sa.Text()),
        sa.Column("calendar", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("bar_seconds", sa.Integer(), nullable=False),
        sa.Column("stamp", sa.Text()),
        sa.Column("estimator", sa.Text()),
        sa.Column("rows_key", sa.Text()),
        sa.Column("report", sa.JSON(), nullable=False),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_uploads_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("sequence", name="pk_uploads"),
        sa.UniqueConstraint("id", name="uq_uploads_id"),
        sa.UniqueConstraint("job_id", "ticker_id", name="uq_uploads_job_id_ticker_id"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_uploads_ticker_id_sequence", "uploads", ["ticker_id", "sequence"])
    op.create_table(
        "daily_measures",
        sa.Column("set_id", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("status_reason", sa.Text()),
        sa.Column("split", sa.Text()),
        sa.Column("untested_reason", sa.Text()),
        sa.Column("sampling_seconds", sa.Integer()),
        sa.Column("n_returns", sa.Integer()),
        sa.Column("n_jumps", sa.Integer()),
        sa.Column("periodicity_sessions", sa.Integer()),
        sa.Column("jump_detected", sa.Boolean()),
        sa.Column("floored", sa.Boolean()),
        sa.Column("infinite_activity", sa.Boolean()),
        sa.Column("coverage", sa.Double()),
        sa.Column("open", sa.Double()),
        sa.Column("close", sa.Double()),
        sa.Column("return", sa.Double()),
        sa.Column("overnight_return", sa.Double()),
        sa.Column("break_return", sa.Double()),
        sa.Column("split_ratio", sa.Double()),
        sa.Column("zero_return_share", sa.Double()),
        sa.Column("rv", sa.Double()),
        sa.Column("rs_pos", sa.Double()),
        sa.Column("rs_neg", sa.Double()),
        sa.Column("bv", sa.Double()),
        sa.Column("medrv", sa.Double()),
        sa.Column("minrv", sa.Double()),
        sa.Column("rq", sa.Double()),
        sa.Column("tq", sa.Double()),
        sa.Column("skewness", sa.Double()),
        sa.Column("kurtosis", sa.Double()),
        sa.Column("jump_statistic", sa.Double()),
        sa.Column("jump_pvalue", sa.Double()),
        sa.Column("continuous", sa.Double()),
        sa.Column("jump", sa.Double()),
        sa.Column("jump_signed", sa.Double()),
        sa.Column("jump_pos", sa.Double()),
        sa.Column("jump_neg", sa.Double()),
        sa.Column("bv_staggered", sa.Double()),
        sa.Column("bv_skip", sa.Double()),
        sa.Column("tq_staggered", sa.Double()),
        sa.Column("tbpv", sa.Double()),
        sa.Column("ctbpv", sa.Double()),
        sa.Column("medrq", sa.Double()),
        sa.Column("minrq", sa.Double()),
        sa.Column("rv_preaveraged", sa.Double()),
        sa.Column("bv_preaveraged", sa.Double()),
        sa.Column("medrv_preaveraged", sa.Double()),
        sa.Column("minrv_preaveraged", sa.Double()),
        sa.Column("tsrv", sa.Double()),
        sa.Column("ts_pos", sa.Double()),
        sa.Column("ts_neg", sa.Double()),
        sa.Column("noise_variance", sa.Double()),
        sa.Column("realized_kernel", sa.Double()),
        sa.Column("sfa_statistic", sa.Double()),
        sa.Column("sfa_pvalue", sa.Double()),
        sa.Column("jump_finite", sa.Double()),
        sa.Column("jump_finite_pos", sa.Double()),
        sa.Column("jump_finite_neg", sa.Double()),
        sa.Column("jump_infinite", sa.Double()),
        sa.Column("jump_infinite_pos", sa.Double()),
        sa.Column("jump_infinite_neg", sa.Double()),
        sa.Column("activity_small", sa.Double()),
        sa.Column("activity_large", sa.Double()),
        sa.ForeignKeyConstraint(
            ["set_id"], ["measure_sets.id"], name="fk_daily_measures_set_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("set_id", "date", name="pk_daily_measures"),
    )
    op.create_table(
        "evaluation_forecasts",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("horizon", sa.Integer(), nullable=False),
        sa.Column("origin", sa.Date(), nullable=False),
        sa.Column("forecast", sa.Double(), nullable=False),
        sa.Column("actual", sa.Double(), nullable=False),
        sa.Column("guarded", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"],
            ["evaluations.id"],
            name="fk_evaluation_forecasts_study_id",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="pk_evaluation_forecasts"),
    )
    op.create_index(
        "ix_evaluation_forecasts_study_id_id", "evaluation_forecasts", ["study_id", "id"]
    )
    op.create_table(
        "evaluation_scores",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("horizon", sa.Integer(), nullable=False),
        sa.Column("n", sa.Integer(), nullable=False),
        sa.Column("first_origin", sa.Date(), nullable=False),
        sa.Column("last_origin", sa.Date(), nullable=False),
        sa.Column("mse", sa.Double()),
        sa.Column("qlike", sa.Double()),
        sa.Column("mse_ratio", sa.Double()),
        sa.Column("qlike_ratio", sa.Double()),
        sa.Column("r2_oos", sa.Double()),
        sa.Column("mz_r2", sa.Double()),
        sa.Column("hrmse", sa.Double()),
        sa.Column("dm_statistic", sa.Double()),
        sa.Column("dm_pvalue", sa.Double()),
        sa.Column("mcs_pvalue", sa.Double()),
        sa.Column("in_mcs", sa.Boolean()),
        sa.ForeignKeyConstraint(
            ["study_id"],
            ["evaluations.id"],
            name="fk_evaluation_scores_study_id",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="pk_evaluation_scores"),
    )
    op.create_index("ix_evaluation_scores_study_id_id", "evaluation_scores", ["study_id", "id"])
    op.create_table(
        "evaluation_weights",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("horizon", sa.Integer(), nullable=False),
        sa.Column("origin", sa.Date(), nullable=False),
        sa.Column("member", sa.Text(), nullable=False),
        sa.Column("weight", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"],
            ["evaluations.id"],
            name="fk_evaluation_weights_study_id",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="pk_evaluation_weights"),
    )
    op.create_index("ix_evaluation_weights_study_id_id", "evaluation_weights", ["study_id", "id"])
    op.create_table(
        "fit_coefficients",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("horizon", sa.Integer(), nullable=False),
        sa.Column("term", sa.Text(), nullable=False),
        sa.Column("estimate", sa.Double()),
        sa.Column("std_error", sa.Double()),
        sa.Column("t", sa.Double()),
        sa.Column("p_value", sa.Double()),
        sa.ForeignKeyConstraint(
            ["study_id"], ["fits.id"], name="fk_fit_coefficients_study_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_fit_coefficients"),
    )
    op.create_index("ix_fit_coefficients_study_id_id", "fit_coefficients", ["study_id", "id"])
    op.create_table(
        "forecasts",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("issue_id", SERIAL, nullable=False),
        sa.Column("horizon", sa.Integer(), nullable=False),
        sa.Column("start_date", sa.Date(), nullable=False),
        sa.Column("end_date", sa.Date(), nullable=False),
        sa.Column("variance", sa.Double(), nullable=False),
        sa.Column("volatility_annualized", sa.Double()),
        sa.Column("guarded", sa.Boolean(), nullable=False),
        sa.Column("fit", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["issue_id"], ["forecast_issues.id"], name="fk_forecasts_issue_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_forecasts"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_forecasts_issue_id", "forecasts", ["issue_id"])
    op.create_table(
        "grid_returns",
        sa.Column("set_id", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("interval_seconds", sa.Integer(), nullable=False),
        sa.Column("grid_size", sa.Integer(), nullable=False),
        sa.Column("returns", sa.LargeBinary(), nullable=False),
        sa.Column("slots", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["set_id"], ["measure_sets.id"], name="fk_grid_returns_set_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("set_id", "date", name="pk_grid_returns"),
    )
    op.create_table(
        "located_jumps",
        sa.Column("set_id", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("time_ns", sa.BigInteger(), nullable=False),
        sa.Column("size", sa.Double(), nullable=False),
        sa.Column("variation", sa.Double()),
        sa.Column("statistic", sa.Double()),
        sa.Column("pvalue", sa.Double()),
        sa.ForeignKeyConstraint(
            ["set_id"], ["measure_sets.id"], name="fk_located_jumps_set_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("set_id", "date", "time_ns", name="pk_located_jumps"),
    )
    op.create_table(
        "pieces",
        sa.Column("upload_id", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("bar_seconds", sa.Integer(), nullable=False),
        sa.Column("first_stamp", sa.BigInteger(), nullable=False),
        sa.Column("last_stamp", sa.BigInteger(), nullable=False),
        sa.Column("row_offset", sa.BigInteger(), nullable=False),
        sa.Column("row_count", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["upload_id"], ["uploads.id"], name="fk_pieces_upload_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("upload_id", "date", name="pk_pieces"),
    )
    op.create_index("ix_pieces_ticker_id_date", "pieces", ["ticker_id", "date"])
    op.create_table(
        "series_values",
        sa.Column("upload_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["upload_id"], ["uploads.id"], name="fk_series_values_upload_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("upload_id", "name", "date", name="pk_series_values"),
    )
    op.create_index("ix_series_values_ticker_id_date", "series_values", ["ticker_id", "date"])
    op.create_table(
        "forecast_outcomes",
        sa.Column("forecast_id", SERIAL, nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("actual", sa.Double(), nullable=False),
        sa.Column("last_session", sa.Date(), nullable=False),
        sa.ForeignKeyConstraint(
            ["forecast_id"],
            ["forecasts.id"],
            name="fk_forecast_outcomes_forecast_id",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("forecast_id", name="pk_forecast_outcomes"),
    )
    op.create_index(
        "ix_forecast_outcomes_ticker_id_last_session",
        "forecast_outcomes",
        ["ticker_id", "last_session"],
    )
