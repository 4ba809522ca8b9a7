"""Compiling the kernels ahead of need, by doing the real work on a little simulated data."""

import logging
import time
from datetime import date

from app.jobs.queueing import Work
from app.logs import hushed
from app.runtime.dispatch import REQUESTS
from app.services.baskets import definitions, following
from app.services.research.evaluations import evaluating
from app.services.standalone import Standalone, standalone
from volcast.quant.jumps.registry import TESTS
from volcast.simulating import Simulation, write_simulated

logger = logging.getLogger(__name__)

_END = date(2024, 6, 28)
_TICKS = ["A", "B"]


def warm_up() -> None:
    """What an upload runs comes first, since that is what a first request will be."""
    started = time.monotonic()
    # In the log, these jobs would pass for the desk's own.
    with hushed(), standalone() as service:
        _upload(service, "BARS", Simulation(sessions=170, seconds=900, end=_END))
        for ticker in _TICKS:
            _upload(service, ticker, Simulation(kind="trades", sessions=2, seconds=5, end=_END))
        _measure_every_way(service)
        request = {"models": ["auto", "shar", "avg-minvar"], "horizons": [1], "window": 60}
        service.run(evaluating(service.runtime, "BARS", request))
        definitions.define(service.runtime, "BASKET", {"tickers": _TICKS})
        service.run(following.update_work("BASKET"))
    logger.info("The numerics are compiled and loaded (%.1f s)", time.monotonic() - started)


def _upload(service: Standalone, ticker: str, simulation: Simulation) -> None:
    path = service.runtime.settings.data_dir / "simulated.csv"
    write_simulated(path, simulation)
    service.upload(path, ticker)


def _measure_every_way(service: Standalone) -> None:
    for test in TESTS:
        options = {"sampling_seconds": 5, "jump_test": test.name, "noise_robust": test.noise_robust}
        service.run(Work("measure", REQUESTS, {"options": options}, lane=_TICKS[0]))
