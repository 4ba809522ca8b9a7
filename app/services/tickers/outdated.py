"""Nothing is served or computed from what an earlier release left, until it is upgraded."""

from collections.abc import Iterable

from app.jobs.queueing import Work
from app.runtime.dispatch import REQUESTS
from app.store.releases import UPGRADE, is_outdated
from app.store.tickers import Ticker
from volcast.errors import UnavailableError
from volcast.notices import some


class OutdatedError(UnavailableError):
    """A job that meets this upgrades the tickers and starts again. A request waits for ``work``."""

    def __init__(self, symbols: Iterable[str]) -> None:
        self.symbols = list(symbols)
        super().__init__(
            "upgrade_pending",
            f"An earlier release stored {some(self.symbols)}, whose results are being computed "
            "again. Try again shortly.",
        )

    @property
    def work(self) -> Work:
        return Work(UPGRADE, REQUESTS, {"tickers": self.symbols, "hurried": True})


def require_upgraded(*tickers: Ticker) -> None:
    if symbols := [each.symbol for each in tickers if is_outdated(each.software_version)]:
        raise OutdatedError(symbols)
