"""Compiling the kernels ahead of need, by doing the real work on a little simulated data."""

import logging
import time
from dataclasses import asdict
from datetime import date

from app.quant.jumps.registry import TEST_NAMES
from app.quant.options import MeasureOptions
from app.services.jobs.dispatch import REQUESTS
from app.services.jobs.queueing import Work
from app.services.research.evaluations import evaluating
from app.services.simulating import Simulation, write_simulated
from app.services.standalone import Standalone, standalone

logger = logging.getLogger(__name__)

_END = date(2024, 6, 28)


def warm_up(*, everything: bool = False) -> None:
    """Run what every upload runs; with ``everything``, the other tests and models too."""
    started = time.monotonic()
    with standalone() as service:
        _upload(service, "BARS", Simulation(sessions=300, seconds=900, end=_END))
        _upload(service, "TRADES", Simulation(kind="trades", sessions=2, seconds=5, end=_END))
        if everything:
            _measure_every_way(service)
            request = {"models": ["auto", "shar", "avg-minvar"], "horizons": [1], "window": 60}
            service.run(evaluating(service.runtime, "BARS", request))
    logger.info("The numerics are compiled and loaded (%.1f s)", time.monotonic() - started)


def _upload(service: Standalone, ticker: str, simulation: Simulation) -> None:
    path = service.runtime.settings.data_dir / "simulated.csv"
    write_simulated(path, simulation)
    service.upload(path, ticker)


def _measure_every_way(service: Standalone) -> None:
    for test in TEST_NAMES:
        for robust in (False, True):
            options = MeasureOptions(sampling_seconds=5, jump_test=test, noise_robust=robust)
            service.run(Work("measure", REQUESTS, {"options": asdict(options)}, lane="TRADES"))
