"""Tickers measured jointly: their daily matrices, and forecasts, risk and studies of those."""
