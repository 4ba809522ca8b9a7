"""All jump tests at 5 seconds, against their numpy twins.

The twins take a day at a time, which keeps their arrays in cache, and each test computes its own
sums. They give only the day's statistic; ours also give p-values and locate the jumps.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.jump_study import designs
from benchmarks.speed.bench import Bench
from benchmarks.speed.timing import Row, faster, race
from tests.quant.jumps.twins import STATISTICS
from volcast.quant.arrays import Floats
from volcast.quant.jumps.decomposition import SFA
from volcast.quant.jumps.registry import TESTS

DAYS = 250
PAST = 2
"""Days that only fill the first day's local window."""


def ours(returns: Floats) -> Floats:
    found = []
    for rows in designs.blocks_of(returns, PAST):
        sample = designs.sample_of(returns, rows)
        found.append([test.run(sample, 0.001).statistic for test in (*TESTS, SFA)])
    return np.hstack(found)


def twins(returns: Floats) -> Floats:
    found = []
    for test in (*TESTS, SFA):
        twin, past = STATISTICS[test.name, test.noise_robust], PAST if test.noise_robust else 1
        found.append([twin(returns[day - past : day + 1]) for day in range(PAST, len(returns))])
    return np.array(found)


def jump_tests(_bench: Bench) -> Iterator[Row]:
    rng = designs.generator("speed")
    returns = designs.diffusion(rng, 4680, PAST + DAYS)
    jumps = designs.JUMP * (rng.random(len(returns)) < 0.2)
    returns = designs.with_noise(rng, designs.with_jump(rng, returns, jumps), 0.0001)
    (fast, found), (slow, expected) = race(lambda: ours(returns), lambda: twins(returns))
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    work = f"all {len(TESTS) + 1} jump tests, {DAYS} days of 5-second returns"
    yield faster(work, fast, "their vectorised numpy twins", slow, 5)
