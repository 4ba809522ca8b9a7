"""Issuing, serving and scoring forecasts."""
