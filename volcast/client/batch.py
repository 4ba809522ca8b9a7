"""The client's methods for many tickers at once, and for the feed of changes."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from volcast import results
from volcast.arguments import Horizons, Levels
from volcast.client.transport import Transport, path_of

Tickers = Iterable[str] | str | None


class BatchMethods:
    """``None`` stands for every ticker. Those with no answer are in ``attrs["unavailable"]``."""

    transport: Transport

    def forecasts(
        self,
        tickers: Tickers = None,
        model: str = "auto",
        horizons: Horizons | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """By ticker and horizon."""
        asked = {"model": model, "horizons": horizons, **options}
        return results.of_many(self.transport.of_many("/v1/forecasts", tickers, asked), "horizon")

    def risks(
        self,
        tickers: Tickers = None,
        horizons: Horizons | None = None,
        levels: Levels | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """By ticker, horizon and level."""
        asked = {"horizons": horizons, "levels": levels, **options}
        found = self.transport.of_many("/v1/risk", tickers, asked)
        return results.of_many(found, "horizon", "level")

    def measures(self, tickers: Tickers = None, **options: Any) -> pd.DataFrame:
        """By ticker and date."""
        return results.of_many(self.transport.of_many("/v1/measures", tickers, options), "date")

    def risk_history(self, ticker: str, **options: Any) -> pd.DataFrame:
        """What was published: a row for each issue, horizon and level, oldest first."""
        found = self.transport.table(f"{path_of('ticker', ticker)}/risk-history", options)
        return results.table(found, "issue_id")

    def changes(self, cursor: str | None = None, wait: float = 0) -> pd.DataFrame:
        """All that follows the cursor, or the first to come within ``wait`` seconds.

        ``attrs["next"]`` is where to go on. The cursor ``latest`` is the end of the feed.
        """
        found = self.transport.changes(cursor, wait)
        frame = results.listing(found, "position")
        frame.attrs["next"] = found["next"]
        return frame

    def follow(self, cursor: str | None = None) -> Iterator[dict[str, Any]]:
        """Each change as it comes, for ever. Keep the ``cursor`` of the last one handled."""
        while True:
            found = self.transport.changes(cursor, float("inf"))
            yield from found["data"]
            cursor = found["next"]
