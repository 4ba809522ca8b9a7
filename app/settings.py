"""The deployment's settings, each read from a ``VOLCAST_*`` environment variable."""

import os
import re
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from volcast.errors import InputError


class Settings(BaseSettings):
    """With nothing set, the service is embedded: SQLite and files in one folder, no broker."""

    model_config = SettingsConfigDict(env_prefix="VOLCAST_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(Path("volcast-data"), validate_default=True)
    database_url: str | None = Field(None, repr=False)
    broker_url: str | None = Field(None, repr=False)
    storage_url: str | None = Field(None, repr=False)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"
    access_log: bool = True

    concurrency: int = Field(default_factory=lambda: min(8, max(3, os.cpu_count() or 1)), ge=1)
    lease_seconds: float = Field(60, gt=0)
    sweep_seconds: float = Field(10, gt=0)
    max_attempts: int = Field(3, ge=1)
    timeout_seconds: float = Field(4, gt=0, le=3600)
    statement_seconds: float = Field(600, gt=0, le=1e6)
    job_seconds: float = Field(21_600, gt=0, le=1e8)
    shutdown_seconds: float = Field(20, ge=0)
    warm_up: bool = True

    watch_dir: Path | None = None
    watch_settle_seconds: float = Field(30, gt=0)
    clean_seconds: float = Field(86_400, gt=0, le=1e8)
    keep_jobs_days: float = Field(30, gt=0, le=36_500)
    keep_files_days: float = Field(7, gt=0, le=36_500)

    max_upload_bytes: int = Field(32 * 2**30, ge=1)
    max_json_bytes: int = Field(2**20, ge=1)
    max_json_depth: int = Field(32, ge=4, le=100)
    max_unpacked_bytes: int = Field(64 * 2**30, ge=1)
    max_line_bytes: int = Field(2**20, ge=1)
    max_columns: int = Field(20_000, ge=1)
    max_members: int = Field(50_000, ge=1)
    max_workbook_bytes: int = Field(512 * 2**20, ge=1)
    max_sheet_cells: int = Field(15_000_000, ge=1)
    max_symbols: int = Field(100_000, ge=1)
    max_evaluation_size: int = Field(50_000_000, ge=1)
    max_answer_bytes: int = Field(64 * 2**20, ge=1)
    max_basket_size: int = Field(200, ge=2)
    max_queued_jobs: int = Field(100_000, ge=1)
    max_requests_per_second: float = Field(50_000, gt=0)

    @field_validator("data_dir", "watch_dir")
    @classmethod
    def _absolute(cls, folder: Path | None) -> Path | None:
        return folder and folder.expanduser().resolve()

    @field_validator("database_url", "broker_url", "storage_url")
    @classmethod
    def _password_is_encoded(cls, url: str | None) -> str | None:
        # A driver would take the rest of such a password for the host, and quote it in errors.
        if re.search(r"://[^/:]*:[^@]*[/?#@].*@", url or ""):
            raise ValueError("percent-encode any / ? # or @ in the password")
        return url


def load_settings(**overrides: Any) -> Settings:
    """Read the environment; overrides that are not ``None`` win over it."""
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"VOLCAST_{str(fault['loc'][0]).upper()}"
        message = fault["msg"].removeprefix("Value error, ")
        raise InputError("invalid_setting", f"{name}: {message}.") from None
