"""One module for each group of routes."""

from app.api.routes import (
    baskets,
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
        health,
    )
]
