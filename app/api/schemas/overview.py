"""Every ticker at a glance."""

from datetime import date

from pydantic import BaseModel, Field

from app.api.schemas.common import Notice, TableQuery


class OverviewQuery(TableQuery):
    tickers: str | None = Field(None, description="Comma-separated; all by default.")
    sparkline: bool = Field(False, description="Add three months of realized volatility.")


class OverviewRow(BaseModel):
    """Volatilities are annualized, in decimals, and cover trading hours unless `total`."""

    ticker: str = Field(examples=["SPY"])
    sessions_per_year: int = Field(description="What annualizes the ticker's daily variances.")
    as_of: date | None = Field(description="The last session used.")
    stale: bool = Field(description="A session after `as_of` has closed, or there is no data.")
    volatility_1: float | None = Field(description="The `auto` forecast for the next session.")
    volatility_5: float | None
    volatility_22: float | None
    volatility_66: float | None
    total_volatility_1: float | None = Field(description="From close to close, with the night.")
    total_volatility_5: float | None
    total_volatility_22: float | None
    total_volatility_66: float | None
    value_at_risk: float | None = Field(
        description="At 99% over the next session, as a fraction of a long position."
    )
    expected_shortfall: float | None = Field(description="The mean loss beyond that.")
    previous_session: date | None = Field(
        description="The used session before `as_of`, if that is within 12 days of it."
    )
    forecast_change: float | None = Field(
        description="`volatility_1` less the last one published as of `previous_session`, if any."
    )
    realized: float | None = Field(description="Realized volatility on `as_of`.")
    realized_change: float | None = Field(description="Less that of `previous_session`.")
    sparkline: list[float] | None = Field(description="On each used session, oldest first.")
    warnings: list[Notice] = Field(description="The forecast's, or why there is none.")
    risk_warnings: list[Notice] = Field(description="What the risk adds to those.")
