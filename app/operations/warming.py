"""Compiling the kernels ahead of need, by doing the real work on a little simulated data."""

import logging
import time
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from volcast.baskets.memory import Basket
from volcast.market.source import UploadOptions
from volcast.quant.covariance.sessions import BasketSettings
from volcast.quant.evaluation import EvaluationPlan
from volcast.quant.jumps.registry import TESTS
from volcast.quant.models import resolve_models
from volcast.simulating import Simulation, write_simulated
from volcast.tickers import studies
from volcast.tickers.data import TickerSettings, resolve_options
from volcast.tickers.forecasting import publication
from volcast.tickers.memory import Prices, load

logger = logging.getLogger(__name__)

_END = date(2024, 6, 28)


def warm_up() -> None:
    """What an upload runs comes first, since that is what a first request will be."""
    started = time.monotonic()
    bars = _simulated("BARS", Simulation(sessions=170, seconds=900, end=_END))
    publication(bars, ["har"])
    trades = Simulation(kind="trades", sessions=2, seconds=5, end=_END)
    ticks = [_simulated(symbol, trades) for symbol in "AB"]
    for test in TESTS:
        options = {"sampling_seconds": 5, "jump_test": test.name, "noise_robust": test.noise_robust}
        ticks[0].measures(["date"], options=resolve_options(options))
    models, plan = (
        resolve_models(["auto", "shar", "avg-minvar"]),
        EvaluationPlan((1,), window=60, spa=False),
    )
    studies.evaluate(studies.evaluation_material(bars, models, plan), models, plan)
    Basket.measure("BASKET", ticks, BasketSettings())
    logger.info("The numerics are compiled and loaded (%.1f s)", time.monotonic() - started)


def _simulated(symbol: str, simulation: Simulation) -> Prices:
    with TemporaryDirectory(prefix="volcast-") as folder:
        write_simulated(path := Path(folder, "simulated.csv"), simulation)
        return load(path, UploadOptions(), TickerSettings(symbol))
