"""A portfolio's definition, and requests for its risk, tables, stress and backtests."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from volcast.arguments import Data, as_source
from volcast.errors import InputError
from volcast.notices import Notice, some
from volcast.portfolios.positions import HEADINGS, checked_positions, read_positions
from volcast.portfolios.stress import StressPlan
from volcast.quant.risk import LONGEST_RISK_HORIZON
from volcast.quant.risk.backtest import BacktestPlan
from volcast.requests.common import LONGEST_HORIZON, Body, Currency, Day, Period, whole_numbers
from volcast.requests.risk import (
    Level,
    RiskBacktestRequest,
    RiskHorizon,
    RiskOptions,
    confidence_levels,
)
from volcast.tickers.memory import scratch_folder
from volcast.tickers.risk import DEFAULT_HORIZONS, DEFAULT_LEVELS

DEFAULT_CURRENCY = "USD"

PositionsLike = Mapping[str, float] | Data

_AS_OF = Field(None, description="Use only closes up to this date.")
_EXAMPLE: Any = {"currency": "USD", "positions": {"SPY": 1_000_000, "QQQ": -500_000}}


def _by_name(given: Any) -> Any:
    """Rows such as ``{"symbol": "SPY", "value": 1e6}`` stand for a mapping."""
    if not isinstance(given, list):
        return given
    named = {}
    for row in given:
        found = HEADINGS.find(list(row)) if isinstance(row, dict) else {}
        if found.keys() != set(HEADINGS.required):
            raise ValueError("give each row a symbol and a value, with no side or currency")
        symbol, value = (list(row.values())[found[field]] for field in HEADINGS.required)
        if not isinstance(symbol, str) or symbol in named:
            raise ValueError("name each ticker once, as text")
        named[symbol] = value
    return named


Positions = Annotated[
    dict[str, Annotated[float, Field(strict=True)]],
    BeforeValidator(_by_name),
    AfterValidator(lambda given: checked_positions(given.items())),
]
_POSITIONS = "Market values in the portfolio's currency, by ticker. A short is negative."


class PortfolioChanges(Body):
    """What is left out keeps its value."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    currency: Currency | None = Field(None, description=f"{DEFAULT_CURRENCY} for a new portfolio.")
    positions: Positions | None = Field(None, description=f"{_POSITIONS} They replace all others.")


class PositionsFileOptions(BaseModel):
    currency: Currency | None = Field(None, description="The portfolio's, beside a table.")
    decimal: Literal["point", "comma"] | None = Field(None, description="A table's decimal mark.")
    encoding: str | None = Field(None, max_length=40, description="A table's, such as cp1252.")


class WhatIf(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    currency: Currency = DEFAULT_CURRENCY
    positions: Positions = Field(description=_POSITIONS)
    horizons: list[RiskHorizon] = Field(list(DEFAULT_HORIZONS), min_length=1, max_length=64)
    levels: list[Level] = Field(list(DEFAULT_LEVELS), min_length=1, max_length=16)
    as_of: Day | None = _AS_OF


class ScenarioOptions(BaseModel):
    as_of: Day | None = _AS_OF


class CovarianceOptions(ScenarioOptions):
    horizon: RiskHorizon = Field(1, description="The sessions that the daily mean is over.")


class PortfolioRiskOptions(ScenarioOptions):
    horizons: str = RiskOptions.model_fields["horizons"]  # type: ignore[assignment]
    levels: str = RiskOptions.model_fields["levels"]  # type: ignore[assignment]

    def parsed(self) -> tuple[tuple[int, ...], tuple[float, ...]]:
        horizons = whole_numbers("horizons", self.horizons, LONGEST_RISK_HORIZON)
        return horizons, confidence_levels(self.levels)


class StressOptions(Period):
    horizons: str = Field(
        ",".join(map(str, StressPlan.horizons)),
        description="Comma-separated lengths of the worst periods, in sessions.",
    )
    count: int = Field(StressPlan.count, ge=1, le=100, description="Worst periods of each length.")

    def plan(self) -> StressPlan:
        horizons = whole_numbers("horizons", self.horizons, LONGEST_HORIZON)
        return StressPlan(self.start, self.end, horizons, self.count)


class PortfolioBacktestRequest(Body, Period):
    """`start` and `end` bound the origins."""

    model_config = RiskBacktestRequest.model_config

    horizons: list[RiskHorizon] = RiskBacktestRequest.model_fields["horizons"]  # type: ignore[assignment]
    levels: list[Level] = RiskBacktestRequest.model_fields["levels"]  # type: ignore[assignment]

    def plan(self) -> BacktestPlan:
        horizons, levels = tuple(sorted(set(self.horizons))), tuple(sorted(set(self.levels)))
        return BacktestPlan(horizons, levels, start=self.start, end=self.end)


def given_positions(given: PositionsLike) -> tuple[dict[str, Any], list[Notice]]:
    """A mapping or a series by ticker as it is, or the rows of a file or table added up."""
    named: Any = given
    if isinstance(given, Mapping) or getattr(given, "ndim", None) == 1:
        if repeated := [str(name) for name, count in Counter(named.keys()).items() if count > 1]:
            raise InputError("invalid_positions", f"Name each ticker once, not {some(repeated)}.")
        return dict(named.items()), []
    with scratch_folder() as scratch:
        return read_positions(as_source(given), scratch)
