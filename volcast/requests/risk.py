"""Requests for a ticker's value at risk and its backtests."""

import re
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from volcast.errors import InputError
from volcast.quant.risk import HIGHEST_LEVEL, LONGEST_RISK_HORIZON, LOWEST_LEVEL, Side
from volcast.quant.risk.backtest import BacktestPlan
from volcast.requests.common import Body, Day, Period, comma_list
from volcast.tickers.risk import DEFAULT_HORIZONS, DEFAULT_LEVELS

_MOST_LEVELS = 16
# A backtest stores a row for each model, origin, horizon and level.
_MOST_TESTED = 5
_SIDE: Any = Field("long", description="A short position loses when the price rises.")
RiskHorizon = Annotated[int, Field(ge=1, le=LONGEST_RISK_HORIZON)]
Level = Annotated[float, Field(ge=LOWEST_LEVEL, le=HIGHEST_LEVEL)]


def confidence_levels(text: str) -> tuple[float, ...]:
    """The distinct levels of a comma-separated parameter, in order of size."""
    items = comma_list(text)
    if not 0 < len(items) <= _MOST_LEVELS or not all(
        re.fullmatch(r"0?\.[0-9]{1,17}", item) and LOWEST_LEVEL <= float(item) <= HIGHEST_LEVEL
        for item in items
    ):
        raise InputError(
            "invalid_request",
            f"levels must be up to {_MOST_LEVELS} numbers from {LOWEST_LEVEL} to {HIGHEST_LEVEL}, "
            "separated by commas. For 99% write 0.99.",
        )
    return tuple(sorted(set(map(float, items))))


class RiskOptions(BaseModel):
    horizons: str = Field(
        ",".join(map(str, DEFAULT_HORIZONS)),
        description=f"Comma-separated holding periods, from 1 to {LONGEST_RISK_HORIZON} sessions.",
    )
    levels: str = Field(
        ",".join(map(str, DEFAULT_LEVELS)),
        description=f"Comma-separated confidence levels, from {LOWEST_LEVEL} to {HIGHEST_LEVEL}.",
    )
    side: Side = _SIDE
    as_of: Day | None = Field(None, description="Use only sessions up to this date.")


class RiskBacktestRequest(Body, Period):
    """`start` and `end` bound the origins."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"horizons": [1, 10], "levels": [0.99]}]}
    )

    horizons: list[RiskHorizon] = Field(
        list(BacktestPlan.horizons), min_length=1, max_length=_MOST_TESTED
    )
    levels: list[Level] = Field(list(DEFAULT_LEVELS), min_length=1, max_length=_MOST_TESTED)
    side: Side = _SIDE
    refit: int = Field(
        BacktestPlan.refit, ge=5, le=1000, description="Sessions between fits of GJR-GARCH."
    )
