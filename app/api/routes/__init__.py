"""One module for each group of routes."""

from app.api.routes import (
    baskets,
    changes,
    events,
    forecasts,
    health,
    jobs,
    measures,
    overview,
    portfolios,
    research,
    risk,
    tickers,
    uploads,
)

ROUTERS = [
    module.router
    for module in (
        forecasts,
        overview,
        uploads,
        events,
        tickers,
        jobs,
        measures,
        research,
        risk,
        portfolios,
        baskets,
        changes,
        health,
    )
]
