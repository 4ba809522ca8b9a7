"""The library's verbs, answered by a running service from the data that it stores."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, Self

import pandas as pd

from volcast import results
from volcast.arguments import Data, Horizons, Levels, Model, as_source, one_or_several
from volcast.client.batch import BatchMethods
from volcast.client.portfolios import PortfolioMethods, StoredPortfolio, portfolio_path
from volcast.client.transport import Transport, event_path, path_of
from volcast.errors import InputError


@dataclass(frozen=True)
class StoredBasket:
    """Stands for one of the service's baskets where a verb takes a ticker's name."""

    name: str


Subject = str | StoredBasket


class Client(BatchMethods, PortfolioMethods):
    """A connection to a service. Each verb's keywords are the parameters of its route.

    ``timeout`` bounds the wait for each job, in seconds. ``retries`` bounds the repeats of a
    request that was turned away, or that failed on the way and is safe to send again.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        key: str | None = None,
        *,
        timeout: float | None = None,
        retries: int = 4,
    ) -> None:
        self.transport = Transport(url, key, timeout, retries)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.transport.close()

    def upload(self, ticker: str | None, data: Data, **options: Any) -> dict[str, Any]:
        """Send a path, bytes or a table, and give the report. ``None`` splits it by symbol."""
        with as_file(data) as file:
            return results.answer(self.transport.upload(ticker, file, options))

    def upload_events(self, data: Data, **options: Any) -> dict[str, Any]:
        """Send a table of events, and wait until its tickers are published with them."""
        with as_file(data) as file:
            return results.answer(self.transport.send_file("/v1/events", file, options))

    def events(self, ticker: str | None = None, **filters: Any) -> pd.DataFrame:
        """The stored events by id; or those that concern a ticker, each with its session."""
        path = "/v1/events" if ticker is None else f"{_path(ticker)}/events"
        return results.listing(self.transport.table(path, filters), "id")

    def delete_events(self, event_id: str | None = None, **filters: Any) -> dict[str, Any]:
        """Delete one by its id, or all that have this ``symbol``, ``kind``, ``start``, ``end``."""
        return results.answer(self.transport.remove(event_path(event_id), filters))

    def tickers(self) -> pd.DataFrame:
        """Every ticker, with its settings and freshness."""
        return results.listing(self.transport.table("/v1/tickers"), "ticker")

    def baskets(self) -> pd.DataFrame:
        """Every basket, with its settings and freshness."""
        return results.listing(self.transport.table("/v1/baskets"), "basket")

    def basket(
        self, name: str, tickers: Iterable[str] | None = None, **settings: Any
    ) -> StoredBasket:
        """Name a basket for the other verbs. Tickers or settings define or change it first."""
        basket = StoredBasket(name)
        if changes := settings | ({} if tickers is None else {"tickers": tickers}):
            self.configure(basket, **changes)
        return basket

    def configure(self, subject: Subject, **settings: Any) -> dict[str, Any]:
        """Create a ticker or change the settings given, and give them all."""
        return results.answer(self.transport.put(_path(subject), settings))

    def delete(self, subject: Subject | StoredPortfolio) -> None:
        """Delete a basket, a portfolio, or a ticker with its data. This cannot be undone."""
        self.transport.delete(_path(subject))

    def measure(self, subject: Subject, **options: Any) -> pd.DataFrame:
        """As `volcast.measure`."""
        found = self.transport.table(f"{_path(subject)}/measures", options)
        if isinstance(subject, StoredBasket):
            return results.matrices(found, "data", "date")
        return results.table(found, "date")

    def describe(self, ticker: str, **options: Any) -> results.Description:
        """As `volcast.describe`."""
        return results.description(self.transport.get(f"{_path(ticker)}/statistics", options))

    def jumps(self, ticker: str, **options: Any) -> pd.DataFrame:
        """As `volcast.jumps`."""
        return results.jumps(self.transport.table(f"{_path(ticker)}/jumps", options))

    def jump_summary(self, ticker: str, **options: Any) -> dict[str, Any]:
        """As `volcast.jump_summary`."""
        return results.answer(self.transport.get(f"{_path(ticker)}/jump-summary", options))

    def doubtful_moves(self, ticker: str, **options: Any) -> pd.DataFrame:
        """As `volcast.doubtful_moves`."""
        found = self.transport.table(f"{_path(ticker)}/doubtful-moves", options)
        return results.table(found, "date")

    def periodicity(self, ticker: str, **options: Any) -> pd.DataFrame:
        """As `volcast.periodicity`."""
        return results.table(self.transport.table(f"{_path(ticker)}/periodicity", options), "slot")

    def signature(self, ticker: str, **options: Any) -> pd.DataFrame:
        """As `volcast.signature`."""
        found = self.transport.table(f"{_path(ticker)}/signature", options)
        return results.table(found, "sampling_seconds")

    def forecast(
        self,
        subject: Subject,
        model: Model = "auto",
        horizons: Horizons | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """As `volcast.forecast`."""
        path, asked = _path(subject), {"model": model, "horizons": horizons, **options}
        if isinstance(subject, StoredBasket):
            found = self.transport.get(f"{path}/forecast", asked)
            return results.matrices(found, "forecasts", "horizon")
        if isinstance(model, Mapping):
            return results.forecast(self.transport.run(f"{path}/forecasts", asked))
        return results.forecast(self.transport.get(f"{path}/forecast", asked))

    def risk(
        self,
        subject: Subject | StoredPortfolio,
        horizons: Horizons | None = None,
        levels: Levels | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """As `volcast.risk`."""
        if isinstance(subject, StoredPortfolio) and options.get("positions") is not None:
            currency = self.transport.get(_path(subject))["currency"]
            return self.what_if(horizons=horizons, levels=levels, currency=currency, **options)
        asked = {"horizons": horizons, "levels": levels, **options}
        return results.risk(self.transport.get(f"{_path(subject)}/risk", asked))

    def fit(
        self,
        subject: Subject | Sequence[str],
        model: Model | Iterable[Model] | None = None,
        horizons: Horizons | None = None,
        **options: Any,
    ) -> results.Fit:
        """As `volcast.fit`. A list of tickers is fitted as a panel."""
        asked = {**one_or_several(model), "horizons": horizons, **options}
        return results.fit(self._study(subject, "fits", "panel-fits", asked))

    def evaluate(
        self,
        subject: Subject | Sequence[str],
        models: Model | Iterable[Model] | None = None,
        horizons: Horizons | None = None,
        **options: Any,
    ) -> results.Evaluation:
        """As `volcast.evaluate`. A list of tickers is evaluated one by one, and summed up."""
        asked = {"models": models, "horizons": horizons, **options}
        found = self._study(subject, "evaluations", "evaluations", asked)
        kept = found.get("origins_kept") != 0
        forecasts, weights = (
            self.transport.table(f"/v1/evaluations/{found['id']}/{part}")["data"] if kept else ()
            for part in ("forecasts", "weights")
        )
        return results.evaluation(found, forecasts, weights)

    def backtest(
        self,
        ticker: str | StoredPortfolio,
        horizons: Horizons | None = None,
        levels: Levels | None = None,
        **options: Any,
    ) -> results.Backtest:
        """As `volcast.backtest`."""
        asked = {"horizons": horizons, "levels": levels, **options}
        found = self.transport.run(f"{_path(ticker)}/risk-backtests", asked)
        path = self.transport.table(f"/v1/risk-backtests/{found['id']}/path")
        return results.backtest(found, path["data"])

    def _study(
        self, subject: Subject | Sequence[str], of_one: str, of_many: str, asked: dict[str, Any]
    ) -> dict[str, Any]:
        if isinstance(subject, str | StoredBasket):
            return self.transport.run(f"{_path(subject)}/{of_one}", asked)
        return self.transport.run(f"/v1/{of_many}", {**asked, "tickers": list(subject)})


@contextmanager
def as_file(data: Data) -> Iterator[tuple[str, IO[bytes]]]:
    """A path, bytes or a table as a name and a stream. A table travels as Parquet."""
    source = as_source(data)
    if isinstance(source, bytes):
        yield "bytes", io.BytesIO(source)
    elif isinstance(source, Path):
        with source.open("rb") as stream:
            yield source.name.encode(errors="replace").decode(), stream
    else:
        from pyarrow import parquet

        from volcast.market.reading import as_arrow

        with TemporaryFile() as file:
            parquet.write_table(as_arrow(source), file)
            file.flush()
            yield "table.parquet", file


def _path(subject: Subject | StoredPortfolio) -> str:
    if isinstance(subject, StoredPortfolio):
        return portfolio_path(subject)
    if isinstance(subject, StoredBasket):
        return path_of("basket", subject.name)
    if not isinstance(subject, str):
        detail = f"Name a ticker, not a {type(subject).__name__}. Send data with upload() first."
        raise InputError("invalid_ticker", detail)
    return path_of("ticker", subject)
