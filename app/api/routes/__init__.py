"""One module for each group of routes."""

from app.api.routes import (
    baskets,
    events,
    forecasts,
    health,
    jobs,
    measures,
    overview,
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
        baskets,
        health,
    )
]
