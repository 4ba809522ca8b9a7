"""One module for each group of routes."""

from app.api.routes import forecasts, health, jobs, measures, research, tickers, uploads

ROUTERS = [
    module.router for module in (forecasts, uploads, tickers, jobs, measures, research, health)
]
