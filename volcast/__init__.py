"""Volcast: volatility forecasts from a desk's own ticks and bars."""

__version__ = "0.1.0"
