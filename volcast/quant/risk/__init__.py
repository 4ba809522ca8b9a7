"""Forecast uncertainty, total variance, value at risk and its backtests."""

from volcast.quant.risk.outlook import Outlook, sessions_for_bands, sessions_for_risk
from volcast.quant.risk.tails import (
    FEWEST_RESIDUALS,
    HIGHEST_LEVEL,
    LONGEST_RISK_HORIZON,
    LOWEST_LEVEL,
    RESIDUAL_WINDOW,
    Side,
    TailRisk,
    residuals_at,
    standardised_returns,
    tail_risk,
)
from volcast.quant.risk.total import close_to_close, return_ratio, total_variance

__all__ = [
    "FEWEST_RESIDUALS",
    "HIGHEST_LEVEL",
    "LONGEST_RISK_HORIZON",
    "LOWEST_LEVEL",
    "RESIDUAL_WINDOW",
    "Outlook",
    "Side",
    "TailRisk",
    "close_to_close",
    "residuals_at",
    "return_ratio",
    "sessions_for_bands",
    "sessions_for_risk",
    "standardised_returns",
    "tail_risk",
    "total_variance",
]
