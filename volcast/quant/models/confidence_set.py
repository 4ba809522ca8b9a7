"""Forecast losses, and the Model Confidence Set of Hansen, Lunde and Nason (2011) that ranks them.

Averages and evaluations both use it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from volcast.errors import ConflictError, InputError, unknown_name
from volcast.quant.arrays import Floats, Integers
from volcast.quant.models.overlap import as_normal
from volcast.quant.models.specification import Loss

_FEWEST_BLOCKS = 3
_SHORTEST_BLOCK = 10
_HORIZONS_IN_A_BLOCK = 3
_BLOCKS_FOR_CORRELATIONS = 60
_SAME_WITHIN = 1e-9


def losses(loss: Loss, actuals: Floats, forecasts: Floats) -> Floats:
    """Squared errors, or QLIKE = y/f - ln(y/f) - 1 (Patton, 2011), NaN unless y and f are > 0."""
    if loss == "mse":
        return (actuals - forecasts) ** 2
    ratios = np.where(actuals > 0, actuals, np.nan) / np.where(forecasts > 0, forecasts, np.nan)
    return ratios - np.log(ratios) - 1


@dataclass(frozen=True)
class McsSettings:
    size: float = 0.05
    """A model stays in the set if its p-value is at least this."""
    statistic: Literal["range", "semi-quadratic"] = "range"
    bootstrap: Literal["circular", "stationary"] = "circular"
    block: int | None = None
    """In origins; see `block_for`."""
    draws: int = 5000

    def __post_init__(self) -> None:
        for kind, valid in (
            ("statistic", ("range", "semi-quadratic")),
            ("bootstrap", ("circular", "stationary")),
        ):
            if getattr(self, kind) not in valid:
                raise unknown_name(kind, str(getattr(self, kind)), valid)
        sound_block = self.block is None or 1 <= self.block <= 1000
        if not (0 < self.size < 1 and sound_block and 100 <= self.draws <= 100_000):
            raise InputError(
                "invalid_option",
                "The confidence set takes a size between 0 and 1, a block of 1 to 1000 and "
                "100 to 100000 draws.",
            )

    @property
    def fewest_rows(self) -> int:
        return _FEWEST_BLOCKS * max(self.block or 0, _SHORTEST_BLOCK)

    def block_for(self, origins: int, horizon: int) -> int:
        """Unless given: three horizons, but at most a third of the origins and at least 10."""
        wanted = min(_HORIZONS_IN_A_BLOCK * horizon, origins // _FEWEST_BLOCKS)
        return self.block or max(wanted, _SHORTEST_BLOCK)


def confidence_set_pvalues(
    losses: Floats, settings: McsSettings, seed: int = 0, horizon: int = 1
) -> Floats:
    """Each model's p-value from finite ``losses`` (origins, models).

    With t_ij the mean loss of i less that of j over its bootstrap standard error, the statistic
    is max |t_ij| or the sum of t_ij^2 over the models still in. The model with the largest t_ij
    goes next, and its p-value is the largest met so far. Models with the same losses tie.
    The bootstrap takes each standard error as known, so the observed t_ij go through `as_normal`.
    """
    if len(losses) < settings.fewest_rows:
        raise ConflictError(
            "too_few_origins",
            f"A confidence set needs {settings.fewest_rows} origins and there are {len(losses)}. "
            "Use a shorter window or a longer period.",
        )
    distinct, twin = np.unique(_first_twins(losses), return_inverse=True)
    if len(distinct) == 1:
        return np.ones(losses.shape[1])
    kept = losses[:, distinct] / np.abs(losses).mean()
    means = kept.mean(axis=0)
    block = settings.block_for(len(losses), horizon)
    noise = _resampled_means(kept - means, settings, block, seed)
    variances = _pair_variances(noise)
    statistics = (means[:, None] - means) / np.sqrt(variances)
    scores = as_normal(statistics, len(losses), block, horizon)
    shorter = max(len(losses) // _BLOCKS_FOR_CORRELATIONS, 1)
    if settings.block is None and shorter < block:
        # A few long blocks make the models seem more alike than they are, which would understate
        # the largest chance gap. The draws give only its distribution, so they can use short ones.
        noise = _resampled_means(kept - means, settings, shorter, seed)
        variances = _pair_variances(noise)
    return _pvalues(_worst_first(statistics), scores, noise, variances, settings.statistic)[twin]


def _first_twins(losses: Floats) -> Integers:
    """For each model, the first one whose losses are the same but for rounding."""
    totals = np.abs(losses).sum(axis=0)
    twins = np.arange(losses.shape[1])
    close = np.abs(totals[:, None] - totals) <= _SAME_WITHIN * totals
    for later, earlier in zip(*np.nonzero(np.tril(close, -1)), strict=True):
        gap = np.abs(losses[:, later] - losses[:, earlier]).sum()
        if gap <= _SAME_WITHIN * totals[later]:
            twins[later] = twins[earlier]
    return twins


def _resampled_means(centred: Floats, settings: McsSettings, block: int, seed: int) -> Floats:
    """Bootstrap means, (models, draws)."""
    from volcast.quant.models.kernels import resampled_sums  # numba loads only when needed

    running = np.vstack([np.zeros(centred.shape[1]), centred, centred]).cumsum(axis=0)
    sums = resampled_sums(
        np.ascontiguousarray(running),
        settings.draws,
        block,
        settings.bootstrap == "stationary",
        np.random.default_rng(seed),
    )
    return np.ascontiguousarray(sums.T) / len(centred)


def _pair_variances(noise: Floats) -> Floats:
    return np.maximum([np.square(noise - row).mean(axis=1) for row in noise], 1e-30)


def _worst_first(statistics: Floats) -> list[int]:
    remaining, order = list(range(len(statistics))), []
    while remaining:
        worst = statistics[np.ix_(remaining, remaining)].max(axis=1).argmax()
        order.append(remaining.pop(int(worst)))
    return order


def _pvalues(
    order: list[int], scores: Floats, noise: Floats, variances: Floats, statistic: str
) -> Floats:
    count = len(order)
    # Walk back from the best model: each step adds one model's pairs to the statistic.
    combine = np.maximum if statistic == "range" else np.add
    observed, simulated, steps = 0.0, np.zeros(noise.shape[1]), np.ones(count)
    for step in range(count - 2, -1, -1):
        model, better = order[step], order[step + 1 :]
        squares = np.square(noise[better] - noise[model]) / variances[model, better, None]
        simulated = combine(simulated, combine.reduce(squares))
        observed = combine(observed, combine.reduce(scores[model, better] ** 2))
        steps[step] = np.mean(simulated >= observed)
    pvalues = np.empty(count)
    pvalues[order] = np.maximum.accumulate(steps)
    return pvalues
