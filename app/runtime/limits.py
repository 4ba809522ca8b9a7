"""The deployment's limits on files, evaluations and queues. Each refusal names its setting."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from sqlalchemy import Connection

from app.settings import Settings
from app.store import jobs
from volcast.errors import InputError, VolcastError
from volcast.market.reading import ReadLimits

# Running one model at one horizon and storing its path costs about as much as this many draws.
_LEAST_DRAWS = 10_000
_SCORE_BYTES = 450
NUMBER_BYTES = 22


class TooBusyError(VolcastError):
    """The request is sound, but too many came before it."""


class _SetLimits(ReadLimits):
    def enforce(self, limit: str, amount: int, **extra: object) -> None:
        try:
            super().enforce(limit, amount, **extra)
        except InputError as error:
            setting = f"VOLCAST_MAX_{limit.upper()}"
            detail = f"{error.detail} The limit is the setting {setting}."
            raise InputError(error.code, detail, **error.extra) from None


def read_limits(settings: Settings) -> ReadLimits:
    return _SetLimits(**{f.name: getattr(settings, f"max_{f.name}") for f in fields(ReadLimits)})


def check_evaluation(settings: Settings, parameters: Mapping[str, Any]) -> None:
    """Bound any job that compares models by a confidence set."""
    if "mcs" not in parameters:
        return
    models, horizons = len(parameters["models"]), len(parameters["horizons"])
    tickers = len(parameters.get("tickers", ())) or 1
    check_answer(settings, tickers * models * horizons * _SCORE_BYTES)
    draws = max(parameters["mcs"]["draws"], _LEAST_DRAWS)
    if models * horizons * draws > settings.max_evaluation_size:
        raise InputError(
            "evaluation_too_large",
            f"{models} models x {horizons} horizons x {draws:,} draws (counted as at least "
            f"{_LEAST_DRAWS:,}) is over the limit of {settings.max_evaluation_size:,} "
            "(VOLCAST_MAX_EVALUATION_SIZE). Ask for fewer at a time.",
        )


def check_answer(settings: Settings, size: int) -> None:
    """``size`` is that of the answer as JSON, in bytes, known or foreseen."""
    if size > settings.max_answer_bytes:
        raise InputError(
            "answer_too_large",
            f"The answer would take about {size:,} bytes, which is over the limit of "
            f"{settings.max_answer_bytes:,} (VOLCAST_MAX_ANSWER_BYTES). Ask for fewer horizons, "
            "models or tickers at a time.",
        )


def check_queue(settings: Settings, connection: Connection, queue: str, adding: int = 1) -> None:
    """Each queue has the whole allowance, so that research cannot shut out an upload."""
    if jobs.count_queued(connection, queue) + adding > settings.max_queued_jobs:
        raise TooBusyError(
            "queue_full",
            f"The {queue} queue would hold more than the limit of {settings.max_queued_jobs:,} "
            "jobs (VOLCAST_MAX_QUEUED_JOBS). Try again when the workers have caught up.",
        )
