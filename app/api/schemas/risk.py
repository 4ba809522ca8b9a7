"""A ticker's value at risk and its backtests."""

import datetime as dt
import re
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from app.api.schemas.common import Body, Day, Notice, PatientQuery, Period, TableQuery, comma_list
from app.api.schemas.forecasts import Current
from volcast.errors import InputError
from volcast.quant.risk import HIGHEST_LEVEL, LONGEST_RISK_HORIZON, LOWEST_LEVEL, Side
from volcast.quant.risk.backtest import BacktestPlan
from volcast.quant.risk.scoring import Calibration, RiskScore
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


class RiskQuery(PatientQuery):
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


class RiskRow(BaseModel):
    side: Side
    horizon: int = Field(examples=[1])
    level: float = Field(examples=[0.99])
    start: dt.date = Field(description="The first session held.", examples=["2025-11-04"])
    end: dt.date = Field(description="The last.", examples=["2025-11-04"])
    value_at_risk: float = Field(
        description="The loss over the whole horizon that is exceeded with probability "
        "1 - `level`, as a positive fraction of the position.",
        examples=[0.021],
    )
    expected_shortfall: float = Field(
        description="The mean loss beyond that, in the same unit.", examples=[0.027]
    )
    total_variance: float = Field(
        description="The daily forecast's, a mean over the horizon.", examples=[6.6e-5]
    )


class Risk(Current):
    n_returns: int = Field(description="The past returns that shape the tail.", examples=[1000])
    risk: list[RiskRow]
    software_version: str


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


class RiskBacktest(BaseModel):
    id: str
    ticker: str
    side: Side
    scores: list[RiskScore]
    calibration: list[Calibration]
    warnings: list[Notice]
    data_versions: dict[str, int]
    software_version: str
    created_at: dt.datetime
    specification: dict[str, Any]


class RiskPathQuery(TableQuery):
    model: str | None = Field(None, description="`auto`, `riskmetrics` or `gjr-garch`.")
    horizon: RiskHorizon | None = None
    level: Level | None = None


# Built by a call, because `return` cannot name a field in a class body.
_PATH_FIELDS: dict[str, Any] = {
    "ticker": str,
    "model": str,
    "horizon": int,
    "level": float,
    "origin": (dt.date, Field(description="The close at which the risk was forecast.")),
    "date": (dt.date, Field(description="The last session held.")),
    "value_at_risk": float,
    "expected_shortfall": float,
    "return": (float, Field(description="The price's simple return from `origin` to `date`.")),
    "exception": (bool, Field(description="The position lost more than `value_at_risk`.")),
}
RiskPathRow = create_model("RiskPathRow", **_PATH_FIELDS)
