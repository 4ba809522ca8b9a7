"""Baskets: tickers measured jointly, and the forecasts and risk of their covariance."""
