"""The tables. A change here needs a migration."""

from app.store.tables import (
    access,
    baskets,
    changes,
    events,
    forecasts,
    jobs,
    market_data,
    measures,
    operations,
    portfolios,
    research,
    risk,
)
from app.store.tables.base import metadata

__all__ = [
    "access",
    "baskets",
    "changes",
    "events",
    "forecasts",
    "jobs",
    "market_data",
    "measures",
    "metadata",
    "operations",
    "portfolios",
    "research",
    "risk",
]
