"""How often the tests of losses reject among equally good models, on simulated data.

``python -m benchmarks.accuracy.sizes`` writes the table of docs/evaluation.md.
"""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from benchmarks.pages import table, write_tables
from volcast.quant.arrays import Floats
from volcast.quant.covariance.matrices import pack
from volcast.quant.covariance.scoring import matrix_losses
from volcast.quant.evaluation import McsSettings
from volcast.quant.evaluation.comparison import diebold_mariano
from volcast.quant.evaluation.superiority import superior_models
from volcast.quant.models.confidence_set import confidence_set_pvalues, losses
from volcast.quant.models.overlap import FEWEST_OUTCOMES
from volcast.quant.models.windows import forward_mean

Design = Callable[[np.random.Generator, int, int], Floats]
"""From the origins and the horizon to losses, (origins, models)."""

MODELS, LEVEL = 10, 0.05
TESTS = ("confidence set", "Diebold-Mariano", "SPA", "StepM")
_SETTINGS = McsSettings(draws=200)
_PERSISTENCE, _SPREAD, _DAILY_NOISE = 0.98, 0.8, 0.5
_RUNS = 400


def overlapping(rng: np.random.Generator, origins: int, horizon: int) -> Floats:
    """Each loss is a sum of h independent days, so neighbours share all that they can."""
    running = rng.normal(size=(origins + horizon, MODELS)).cumsum(axis=0)
    return running[horizon:] - running[:-horizon]


def variances(rng: np.random.Generator, origins: int, horizon: int) -> Floats:
    """QLIKE of the best forecast of a persistent variance, times a persistent error of 20%."""
    outcomes, forecasts = _forecasts(rng, origins, horizon)
    return losses("qlike", outcomes[:, None], forecasts)


def matrices(rng: np.random.Generator, origins: int, horizon: int) -> Floats:
    """The matrix QLIKE of two such assets, whose correlation is 0.5."""
    (first, own), (second, other) = (_forecasts(rng, origins, horizon) for _ in range(2))

    def packed(a: Floats, b: Floats) -> Floats:
        return pack(np.moveaxis([[a, np.sqrt(a * b) / 2], [np.sqrt(a * b) / 2, b]], 2, 0))

    outcomes, volumes = packed(first, second), np.log(0.75 * first * second)
    return np.column_stack(
        [
            matrix_losses(outcomes, volumes, packed(a, b))["qlike"]
            for a, b in zip(own.T, other.T, strict=True)
        ]
    )


def rejection_rates(design: Design, origins: int, horizon: int, runs: int) -> Floats:
    """For each of `TESTS`. The set and StepM err if they single out any model at all."""
    rng, rejected = np.random.default_rng([origins, horizon]), []
    for seed in range(runs):
        lost = design(rng, origins, horizon)
        pvalues = confidence_set_pvalues(lost, _SETTINGS, seed, horizon)
        pairs = [diebold_mariano(a, b, horizon)[1] for a, b in lost.T.reshape(-1, 2, origins)]
        spa, superior = superior_models(lost[:, :1] - lost[:, 1:], _SETTINGS, seed, horizon)
        pairwise = np.mean(np.array(pairs) < LEVEL)
        rejected.append((pvalues.min() < LEVEL, pairwise, spa < LEVEL, superior.any()))
    return np.mean(rejected, axis=0)


def _forecasts(rng: np.random.Generator, origins: int, horizon: int) -> tuple[Floats, Floats]:
    level = _stationary(rng, _PERSISTENCE, _SPREAD, origins + horizon, 1)[:, 0]
    daily = np.exp(level + rng.normal(-(_DAILY_NOISE**2) / 2, _DAILY_NOISE, len(level)))
    decay = _PERSISTENCE ** np.arange(1, horizon + 1)
    best = np.exp(level[:origins, None] * decay + _SPREAD**2 * (1 - decay**2) / 2).mean(axis=1)
    errors = _stationary(rng, 0.9, 0.2, origins, MODELS)
    return forward_mean(daily, horizon)[:origins], best[:, None] * np.exp(errors)


def _stationary(
    rng: np.random.Generator, persistence: float, spread: float, rows: int, columns: int
) -> Floats:
    shocks = rng.normal(0, spread, (rows, columns))
    shocks[1:] *= np.sqrt(1 - persistence**2)
    return lfilter([1], [1, -persistence], shocks, axis=0)


def main() -> None:
    rows = []
    for horizon in (1, 5, 22, 66):
        for origins in (max(FEWEST_OUTCOMES * horizon, 30), 3000):
            rates = [rejection_rates(d, origins, horizon, _RUNS) for d in (overlapping, variances)]
            cells = (" / ".join(f"{100 * x:.0f}" for x in each) for each in np.transpose(rates))
            rows.append([str(horizon), f"{origins:,}", *cells])
    write_tables("evaluation.md", {"sizes": table(["horizon", "origins", *TESTS], rows)})


if __name__ == "__main__":
    main()
