"""The test of finite activity, and the activity index."""

from collections.abc import Sequence

import numpy as np

from benchmarks.jump_study import designs
from benchmarks.jump_study.designs import diffusion, generator, with_stable
from benchmarks.jump_study.plain import COUNTS
from benchmarks.jump_study.report import Figure, Table, rejections
from volcast.quant.arrays import Floats
from volcast.quant.jumps.decomposition import SFA, activity_counts, activity_index
from volcast.quant.realized.increments import Increments

_POOLED_DAYS = 500


def _with_large_jump(rng: np.random.Generator, returns: Floats) -> Floats:
    sizes = 0.01 * np.sqrt(0.7) * rng.uniform(1, 2, len(returns))
    return designs.with_jump(rng, returns, sizes * designs.signs(rng, len(returns)))


def sfa(counts: Sequence[int] = COUNTS) -> Table:
    table = Table(
        "The SFA test of finite activity",
        "It should reject in the two stable rows only. It has no power at 1 or 5 minutes, and "
        "noise alone makes it reject.",
    )
    for row, disturb, references in (
        ("null", lambda rng, r: r, "3.0/0.01 3.2/0 3.7/0.03"),
        ("one large jump", _with_large_jump, "3.2/0.01 3.8/0 4.4/0.03"),
        ("1.5-stable", lambda rng, r: with_stable(rng, r, 1.5, 0.01), "1.2/0 2.1/0 68.5/0.33"),
        ("1-stable (Cauchy)", lambda rng, r: with_stable(rng, r, 1, 0.02), "0.8/0 2.3/0 35.5/0"),
        ("noise 0.001", lambda rng, r: designs.with_noise(rng, r, 0.001), "6/0 78.4/11.6 100/100"),
    ):
        for count in counts:
            rng = generator("sfa", row, count)
            found = designs.pvalues(disturb(rng, diffusion(rng, count)), {"sfa": SFA})["sfa"]
            reference = references.split()[COUNTS.index(count)]
            table.put(row, str(count), rejections(found, reference, size="stable" not in row))
    return table


def index(counts: Sequence[int] = COUNTS) -> Table:
    table = Table("The activity index", f"From {_POOLED_DAYS} pooled days; the band is 0.3.")
    for row, disturb, references in (
        ("index 0 (one large jump)", _with_large_jump, (0.39, 0.05, 0.01)),
        ("index 0.5", lambda rng, r: with_stable(rng, r, 0.5, 0.01), (0.68, 0.54, 0.49)),
        ("index 1", lambda rng, r: with_stable(rng, r, 1, 0.01), (1.17, 1.05, 1.02)),
        ("index 1.5", lambda rng, r: with_stable(rng, r, 1.5, 0.01), (1.78, 1.59, 1.52)),
        ("no jumps", lambda rng, r: r, (5.99, 6.0, 6.0)),
    ):
        for count in counts:
            rng = generator("index", row, count)
            returns = Increments(disturb(rng, diffusion(rng, count, _POOLED_DAYS)))
            found = activity_index(*activity_counts(returns)) or 0.0
            table.put(row, str(count), [Figure(found, references[COUNTS.index(count)], 0.3, ".2f")])
    return table
