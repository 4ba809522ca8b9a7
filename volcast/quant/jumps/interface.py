"""What a jump test is, and the rules for days that no test can judge."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.jumps.sample import Sample

NO_TEST = "none"
FEWEST_RETURNS = 20
UNTESTED_REASONS = {
    "no_test": "no test was asked for",
    "flat_prices": "the price never moved",
    "too_few_returns": "too few returns for the test; a shorter sampling_seconds gives more",
    "short_history": "too few earlier sessions to fill the test's window",
    "no_scale": "so many returns are zero that the test has no scale; raise sampling_seconds",
}


def _no_integers() -> Integers:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Flagged:
    """The returns that a test takes for jumps, as parallel arrays in time order."""

    day: Integers = field(default_factory=_no_integers)
    index: Integers = field(default_factory=_no_integers)
    variation: Floats = field(default_factory=lambda: np.empty(0))
    """The squared jump, less the variance of an ordinary return."""
    statistic: Floats = field(default_factory=lambda: np.empty(0))
    pvalue: Floats = field(default_factory=lambda: np.empty(0))

    def on(self, days: Flags) -> "Flagged":
        """Those of the chosen days."""
        return Flagged(**{name: array[days[self.day]] for name, array in vars(self).items()})


@dataclass(frozen=True)
class Statistics:
    """A test's arithmetic. A day whose statistic is not finite counts as untested."""

    statistic: Floats
    pvalue: Floats
    flagged: Flagged = field(default_factory=Flagged)
    short_history: Flags | bool = False


@dataclass(frozen=True)
class Verdict:
    """Each day's result. An untested day has NaN, a reason and no rejection."""

    statistic: Floats
    pvalue: Floats
    rejected: Flags
    untested_reason: np.ndarray
    flagged: Flagged


@dataclass(frozen=True)
class JumpTest:
    """A test of the hypothesis that a day has no jump."""

    name: str
    compute: Callable[[Sample, float], Statistics]
    """From a sample and the level of the test."""
    continuous: str | None
    """The column that estimates a jump day's continuous part; None sums the flagged returns."""
    noise_robust: bool = False
    aliases: tuple[str, ...] = ()
    """Plain tests that have no noise-robust form of their own, and take this one."""
    locates: bool = False
    needs_history: bool = False
    supports: Callable[[Sample], bool] = lambda sample: True
    """Whether the sample's days are long enough, beyond `FEWEST_RETURNS`."""

    def run(self, sample: Sample, alpha: float) -> Verdict:
        returns = sample.measured
        reasons = np.full(returns.days, None, dtype=object)
        if returns.length >= FEWEST_RETURNS and self.supports(sample):
            with np.errstate(all="ignore"):
                found = self.compute(sample, alpha)
            reasons[~(np.isfinite(found.statistic) & np.isfinite(found.pvalue))] = "no_scale"
            reasons[np.broadcast_to(found.short_history, returns.days)] = "short_history"
        else:
            found = Statistics(np.empty(returns.days), np.empty(returns.days))
            reasons[:] = "too_few_returns"
        if returns.length:
            reasons[returns.sum_of_squares == 0] = "flat_prices"
        tested = ~reasons.astype(bool)
        pvalue = np.where(tested, found.pvalue, np.nan)
        statistic = np.where(tested, found.statistic, np.nan)
        rejected = pvalue < alpha
        return Verdict(statistic, pvalue, rejected, reasons, found.flagged.on(rejected))


def holds_ten_spans(sample: Sample) -> bool:
    """Whether a day's pre-averaged returns cover ten spans, as most noise-robust tests need."""
    span = sample.tent.span
    return sample.measured.length - span + 2 >= 10 * span
