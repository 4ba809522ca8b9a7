"""Volcast: volatility forecasts from a desk's own ticks and bars.

Each name is imported on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from volcast.baskets.memory import Basket as Basket
    from volcast.client.desk import Client as Client
    from volcast.errors import ConflictError as ConflictError
    from volcast.errors import InputError as InputError
    from volcast.errors import NotFoundError as NotFoundError
    from volcast.errors import UnavailableError as UnavailableError
    from volcast.errors import VolcastError as VolcastError
    from volcast.notices import VolcastWarning as VolcastWarning
    from volcast.portfolio_results import Stress as Stress
    from volcast.portfolios.memory import Portfolio as Portfolio
    from volcast.results import Backtest as Backtest
    from volcast.results import Description as Description
    from volcast.results import Evaluation as Evaluation
    from volcast.results import Fit as Fit
    from volcast.tickers.memory import Prices as Prices
    from volcast.verbs.events import read_events as read_events
    from volcast.verbs.forecasts import forecast as forecast
    from volcast.verbs.forecasts import risk as risk
    from volcast.verbs.measures import describe as describe
    from volcast.verbs.measures import doubtful_moves as doubtful_moves
    from volcast.verbs.measures import jump_summary as jump_summary
    from volcast.verbs.measures import jumps as jumps
    from volcast.verbs.measures import measure as measure
    from volcast.verbs.measures import periodicity as periodicity
    from volcast.verbs.measures import signature as signature
    from volcast.verbs.portfolios import covariance as covariance
    from volcast.verbs.portfolios import portfolio as portfolio
    from volcast.verbs.portfolios import scenarios as scenarios
    from volcast.verbs.portfolios import stress as stress
    from volcast.verbs.reading import basket as basket
    from volcast.verbs.reading import read as read
    from volcast.verbs.studies import backtest as backtest
    from volcast.verbs.studies import evaluate as evaluate
    from volcast.verbs.studies import fit as fit

__version__ = "0.2.0"

_NAMES = {
    "baskets.memory": "Basket",
    "client.desk": "Client",
    "errors": "ConflictError InputError NotFoundError UnavailableError VolcastError",
    "notices": "VolcastWarning",
    "portfolio_results": "Stress",
    "portfolios.memory": "Portfolio",
    "results": "Backtest Description Evaluation Fit",
    "tickers.memory": "Prices",
    "verbs.reading": "basket read",
    "verbs.events": "read_events",
    "verbs.measures": "describe doubtful_moves jump_summary jumps measure periodicity signature",
    "verbs.forecasts": "forecast risk",
    "verbs.portfolios": "covariance portfolio scenarios stress",
    "verbs.studies": "backtest evaluate fit",
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'volcast' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"volcast.{_MODULES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
