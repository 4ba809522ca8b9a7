"""Simulated days with a known answer, and the running of estimators and tests over them."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.jumps.interface import JumpTest
from volcast.quant.jumps.registry import find_test
from volcast.quant.jumps.sample import Sample
from volcast.quant.measuring import Measures, SessionReturns, measure_sessions
from volcast.quant.options import MeasureOptions
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.noise_robust import Tent
from volcast.quant.realized.periodicity import SlotWindows
from volcast.quant.simulation import u_shape

DAYS = 2000
IV = 1e-4
JUMP = 0.005
_BLOCK_VALUES = 1 << 17


def generator(*labels: object) -> np.random.Generator:
    """Seeded by what is drawn, so a part of the study gives the figures of the whole."""
    return np.random.default_rng(zlib.crc32(repr(labels).encode()))


def pattern(count: int) -> Floats:
    return u_shape((np.arange(count) + 0.5) / count)


def diffusion(rng: np.random.Generator, count: int, days: int = DAYS) -> Floats:
    return rng.normal(0, np.sqrt(IV / count), (days, count))


def with_jump(rng: np.random.Generator, returns: Floats, size: Floats | float) -> Floats:
    """A jump a day in the middle 80% of the day."""
    days, count = returns.shape
    jumped = returns.copy()
    jumped[np.arange(days), rng.integers(count // 10, count - count // 10, days)] += size
    return jumped


def signs(rng: np.random.Generator, days: int = DAYS) -> Floats:
    return rng.choice((-1.0, 1.0), days)


def with_noise(
    rng: np.random.Generator, returns: Floats, share: float, heavy_tails: bool = False
) -> Floats:
    """Errors of variance ``share`` IV in the log prices; heavy tails are Student's t(5)."""
    shape = len(returns), returns.shape[1] + 1
    errors = rng.standard_t(5, shape) * np.sqrt(3 / 5) if heavy_tails else rng.normal(size=shape)
    return returns + np.sqrt(share * IV) * np.diff(errors)


def with_stable(rng: np.random.Generator, returns: Floats, index: float, scale: float) -> Floats:
    """A symmetric stable process of that daily scale (Chambers, Mallows and Stuck 1976)."""
    angle = rng.uniform(-np.pi / 2, np.pi / 2, returns.shape)
    wait = rng.exponential(size=returns.shape)
    draws = np.sin(index * angle) / np.cos(angle) ** (1 / index)
    draws *= (np.cos((1 - index) * angle) / wait) ** ((1 - index) / index)
    return returns + scale * returns.shape[1] ** (-1 / index) * draws


def wsd(values: Floats, lag: int = 1) -> Floats:
    """The periodicity factors of all these days."""
    scale = np.sqrt(Increments(values).multipower(2, 2, lag))
    return SlotWindows(values / scale[:, None], len(values)).factors()


def named(names: Iterable[str], noise_robust: bool = False) -> dict[str, JumpTest]:
    return {name: find_test(name, noise_robust) for name in names}


def estimates(
    returns: Floats, estimator: Callable[[Increments], dict[str, Floats]]
) -> dict[str, Floats]:
    return _joined([estimator(Increments(returns[rows])) for rows in blocks_of(returns)])


def pvalues(
    returns: Floats,
    tests: Mapping[str, JumpTest],
    *,
    drift_robust: bool = False,
    averaged_factors: Floats | None = None,
) -> dict[str, Floats]:
    """Each test's p-values on consecutive days."""
    found = []
    for rows in blocks_of(returns):
        sample = sample_of(returns, rows, drift_robust, averaged_factors)
        found.append({name: test.run(sample, 0.05).pvalue for name, test in tests.items()})
    return _joined(found)


def measured(returns: Floats, options: MeasureOptions, first: int = 0) -> Measures:
    """As a ticker's sessions are, with the periodicity curve of the days before each."""
    slots = np.arange(returns.shape[1])
    sessions = [SessionReturns(day, slots, 23_400 // len(slots)) for day in returns]
    return measure_sessions(sessions, options, first)


def sample_of(
    returns: Floats,
    rows: slice,
    drift_robust: bool = False,
    averaged_factors: Floats | None = None,
) -> Sample:
    """These rows, with the rows above them as their past."""

    def earlier(day: int, tent: Tent | None) -> Iterator[Floats]:
        for past in returns[: rows.start + day][::-1]:
            yield tent.average(past[None])[0] if tent else past

    return Sample(Increments(returns[rows]), None, averaged_factors, drift_robust, earlier)


def blocks_of(returns: Floats, first: int = 0) -> list[slice]:
    size = _BLOCK_VALUES // returns.shape[1]
    return [slice(start, start + size) for start in range(first, len(returns), size)]


def _joined(parts: list[dict[str, Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
