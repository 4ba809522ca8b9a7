"""The client's methods for portfolios."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from volcast import portfolio_results, results
from volcast.arguments import Horizons, Levels
from volcast.client.transport import Transport, path_of
from volcast.portfolio_results import Stress
from volcast.requests.portfolios import DEFAULT_CURRENCY, PositionsLike, given_positions


@dataclass(frozen=True)
class StoredPortfolio:
    """Stands for one of the service's portfolios where a verb takes a ticker's name."""

    name: str


Named = StoredPortfolio | str


class PortfolioMethods:
    transport: Transport

    def portfolios(self) -> pd.DataFrame:
        """Every portfolio, with its positions and freshness."""
        return results.listing(self.transport.table("/v1/portfolios"), "portfolio")

    def portfolio(
        self, name: str, positions: PositionsLike | None = None, currency: str | None = None
    ) -> StoredPortfolio:
        """Name a portfolio for the other verbs. Positions or a currency are set first."""
        if positions is not None or currency:
            changes = {"positions": _values(positions), "currency": currency}
            results.answer(self.transport.put(portfolio_path(name), changes))
        return StoredPortfolio(name)

    def what_if(
        self,
        positions: PositionsLike,
        horizons: Horizons | None = None,
        levels: Levels | None = None,
        currency: str = DEFAULT_CURRENCY,
        **options: Any,
    ) -> pd.DataFrame:
        """The risk of positions that are not stored."""
        asked = {"horizons": horizons, "levels": levels, "currency": currency, **options}
        asked["positions"] = _values(positions)
        return results.risk(self.transport.ask("/v1/portfolio-risk", asked))

    def scenarios(self, portfolio: Named, **options: Any) -> pd.DataFrame:
        """As `volcast.scenarios`."""
        found = self.transport.table(f"{portfolio_path(portfolio)}/scenarios", options)
        return portfolio_results.scenarios(found, pd.DataFrame(found.pop("data")))

    def covariance(self, portfolio: Named, horizon: int = 1, **options: Any) -> pd.DataFrame:
        """As `volcast.covariance`."""
        asked = {"horizon": horizon, **options}
        found = self.transport.table(f"{portfolio_path(portfolio)}/covariance", asked)
        return portfolio_results.covariance(found, pd.DataFrame(found.pop("data")))

    def stress(self, portfolio: Named, **options: Any) -> Stress:
        """As `volcast.stress`."""
        found = self.transport.get(f"{portfolio_path(portfolio)}/stress", options)
        return portfolio_results.stress(found)

    def portfolio_history(self, portfolio: Named, **options: Any) -> pd.DataFrame:
        """What was published: a row for each issue, horizon and level, oldest first."""
        found = self.transport.table(f"{portfolio_path(portfolio)}/risk-history", options)
        return results.listing(found, "issue_id")


def portfolio_path(portfolio: Named) -> str:
    return path_of("portfolio", getattr(portfolio, "name", str(portfolio)))


def _values(positions: PositionsLike | None) -> dict[str, Any] | None:
    if positions is None:
        return None
    values, notices = given_positions(positions)
    results.answer({"warnings": notices})
    return values
