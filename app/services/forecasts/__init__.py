"""Publishing and serving tickers' forecasts and risk."""
