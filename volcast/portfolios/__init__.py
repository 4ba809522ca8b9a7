"""From positions and their tickers' closes to a portfolio's risk, stress and backtests."""
