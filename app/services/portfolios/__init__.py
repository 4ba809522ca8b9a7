"""Portfolios: their positions, and their risk as it follows the tickers' data."""
