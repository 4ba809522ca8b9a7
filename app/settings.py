"""The deployment's settings, each read from a ``VOLCAST_*`` environment variable."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import InputError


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

    concurrency: int = Field(default_factory=lambda: min(8, max(3, os.cpu_count() or 1)), ge=1)
    lease_seconds: float = Field(60, gt=0)
    sweep_seconds: float = Field(10, gt=0)
    max_attempts: int = Field(3, ge=1)
    warm_up: bool = True

    max_upload_bytes: int = Field(32 * 2**30, ge=1)
    max_json_bytes: int = Field(2**20, ge=1)
    max_basket_size: int = Field(200, ge=2)

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().resolve()


def load_settings(**overrides: Any) -> Settings:
    """Read the environment; overrides that are not ``None`` win over it."""
    try:
        return Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"VOLCAST_{str(fault['loc'][0]).upper()}"
        raise InputError("invalid_setting", f"{name}: {fault['msg']}.") from None
