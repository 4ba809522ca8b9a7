"""The papers' own designs, in which volatility moves within the day."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.jump_study import designs
from benchmarks.jump_study.designs import DAYS, generator, named, pvalues
from benchmarks.jump_study.report import LARGEST_SIZES, Figure, Table, rate, rejections
from volcast.quant.arrays import Floats
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.noise_robust import two_scale_semivariances
from volcast.quant.simulation import (
    CauchyJumps,
    Heston,
    Market,
    OneFactor,
    PoissonJumps,
    TwoFactor,
    simulate,
)
from volcast.quant.simulation.jumps import Jumps

_SECONDS = 5, 60, 300
_NOISES = 0.01, 0.1
_BATCH_DAYS = 250
# Printed, then reference, for each of _SECONDS at the first of _NOISES and then at the second.
_SQUARED_ERRORS = {
    "rs_pos": ("9.68 .067 .003 964 6.72 .277", "9.57 .067 .003 959 6.68 .275"),
    "ts_pos": (".001 .001 .002 .113 .014 .008", ".0002 .0004 .0012 .0015 .0033 .013"),
}
_REJECTIONS = {
    "ABD, size": ("3.0 5.5 12.8 2.9 4.5 8.2", "3.5 5.4 13.9 3.3 4.8 8.6"),
    "ABD, Poisson": ("98.5 98.9 98.6 33.7 48.4 58.6", "94.1 95.9 94.7 15.4 26.7 37.2"),
    "ABD, Cauchy": ("73.2 77.4 76.4 36.1 41.5 46.3", "72.6 77.2 76.5 34.6 40.3 46.1"),
    "ABD*, size": ("7.0 4.1 1.5 4.9 1.1 0.6", "11.0 10.4 10.0 3.5 4.5 5.5"),
    "ABD*, Poisson": ("100 99.1 70.3 96.3 90.5 45.8", "100 98.9 91.4 95.9 71.8 39.4"),
    "ABD*, Cauchy": ("94.8 78.4 41.0 67.0 57.2 34.2", "95.7 84.0 69.1 75.6 57.2 45.2"),
}
# Poisson power is over the two days in five that hold a jump, so that design needs more days.
_JUMPS: dict[str, tuple[Jumps | None, int]] = {
    "size": (None, DAYS),
    "Poisson": (PoissonJumps(), 5000),
    "Cauchy": (CauchyJumps(), DAYS),
}


def _heston_outcomes(noise: float) -> dict[tuple[str, int], Floats]:
    """By row and interval, each day's squared error or whether it rejected at 5%."""
    outcomes = defaultdict(list)
    for design, (jumps, days) in _JUMPS.items():
        for seed in generator("heston", design, noise).integers(2**32, size=days // _BATCH_DAYS):
            paths = simulate(Market(Heston(), jumps, noise=noise), _BATCH_DAYS, 4680, seed)
            counted = paths.jump_variation[:, 0] > 0 if jumps else slice(None)
            upward = np.sum(np.maximum(paths.jumps[:, 0], 0) ** 2, axis=1)
            truth = paths.integrated_variance[:, 0] / 2 + upward
            for seconds in _SECONDS:
                returns = np.diff(paths.log_prices[:, 0, :: seconds // 5])
                for test, robust in (("ABD", False), ("ABD*", True)):
                    found = pvalues(returns[counted], named(["abd"], robust))["abd"]
                    outcomes[f"{test}, {design}", seconds].append(found < 0.05)
                if design == "Poisson":
                    series = Increments(returns)
                    upside = series.signed_squares[0], two_scale_semivariances(series)[0]
                    for name, estimate in zip(_SQUARED_ERRORS, upside, strict=True):
                        outcomes[name, seconds].append((estimate - truth) ** 2)
    return {key: np.concatenate(parts) for key, parts in outcomes.items()}


def bu_tables() -> Table:
    table = Table(
        "Bu's Tables 1 and 2",
        "Heston days of 23,400 steps. The first rows are mean squared errors under Poisson jumps, "
        "against IV/2 plus the squared upward jumps, with a band of 15% (plus rounding, for "
        "`ts_pos`). The rest are rejection rates at 5%; a star marks the noise-robust test.",
    )
    outcomes = {noise: _heston_outcomes(noise) for noise in _NOISES}
    cases = [(noise, seconds) for noise in _NOISES for seconds in _SECONDS]
    for row, (printed, references) in (_SQUARED_ERRORS | _REJECTIONS).items():
        for (noise, seconds), theirs, text in zip(
            cases, printed.split(), references.split(), strict=True
        ):
            found, reference = outcomes[noise][row, seconds], float(text)
            if row in _REJECTIONS:
                largest = LARGEST_SIZES[0] if row.endswith("size") else None
                figure = replace(rate(found, reference), largest_size=largest)
            else:
                rounding = 0.00005 if row == "ts_pos" else 0.0
                figure = Figure(found.mean(), reference, 0.15 * reference + rounding, ".4g")
            column = f"noise {noise}, {seconds} s"
            table.put(row, column, [figure])
            table.put(f"{row}, printed", column, f"{float(theirs):g}")
    return table


def volatility_models() -> Table:
    table = Table(
        "BNS and ABD under stochastic volatility",
        "Days of 2,340 steps and 78 returns, without jumps. Bursts of volatility pass for jumps, "
        "above all in the tests of the largest return.",
    )
    for row, process, references in (
        ("SV1F", OneFactor(), {"bns": ("7.6/0.43", "5.3/0.19")}),
        ("SV2F", TwoFactor(), {"bns": ("11.7/1.7", "9.7/1.2"), "abd": ("64/38", "60/33")}),
    ):
        paths = simulate(Market(process, periodic=True), DAYS, 78, seed=1, steps=2340)
        returns = paths.returns[:, 0]
        ratio = np.sum(returns**2, axis=1) / paths.integrated_variance[:, 0]
        table.put(row, "RV / IV", [Figure(ratio.mean(), 1.0, 0.03, ".3f")])
        for step, (design, days) in enumerate(
            (("raw", returns), ("filtered", returns / designs.wsd(returns)))
        ):
            for name, found in pvalues(days, named(references)).items():
                table.put(row, f"{name} {design}", rejections(found, references[name][step]))
    return table
