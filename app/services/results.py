"""The shapes in which services hand results to routes and commands."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from app.store.jobs import Job
from app.store.paging import Page, PageRequest, Record

__all__ = ["Job", "Page", "PageRequest", "Record", "Table"]


@dataclass(frozen=True)
class Table:
    """A page of rows, with what a reader must know about them."""

    page: Page
    beside: Mapping[str, Any] = field(default_factory=dict)
    """Further members of the response, such as ``warnings`` and ``data_version``."""
    columns: tuple[str, ...] | None = None
    """The columns that the rows have, if the request chose them."""
