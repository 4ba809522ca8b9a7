"""All jump tests at 5 seconds, against their numpy twins: ``python -m benchmarks.jump_speed``.

The twins take a day at a time, which keeps their arrays in cache, and each test computes its own
sums. They give only the day's statistic; ours also give p-values and locate the jumps.
"""

import time
from collections.abc import Callable

import numpy as np

from app.quant.arrays import Floats
from app.quant.jumps.activity import SFA
from app.quant.jumps.registry import TESTS
from app.quant.measuring import SessionReturns, measure_sessions
from app.quant.options import MeasureOptions
from benchmarks.jump_study import designs
from tests.quant.jumps.twins import STATISTICS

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


def cpu_seconds(work: Callable[[], object]) -> float:
    """The least of five runs; the first pays for compiling."""
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    rng = designs.generator("speed")
    returns = designs.diffusion(rng, 4680, PAST + DAYS)
    jumps = designs.JUMP * (rng.random(len(returns)) < 0.2)
    returns = designs.with_noise(rng, designs.with_jump(rng, returns, jumps), 0.0001)
    np.testing.assert_allclose(ours(returns), twins(returns), rtol=1e-6)
    fast, slow = cpu_seconds(lambda: ours(returns)), cpu_seconds(lambda: twins(returns))
    print(f"{len(TESTS) + 1} tests, {DAYS} days of 4,680 returns: {fast:.3f} s")
    print(f"numpy twins: {slow:.3f} s, {slow / fast:.1f} times as long")

    sessions = [SessionReturns(r, np.arange(78), 300) for r in designs.diffusion(rng, 78, 3000)]
    for label, first in (("3,000 sessions", 0), ("one more session", 2999)):
        seconds = cpu_seconds(lambda at=first: measure_sessions(sessions, MeasureOptions(), at))
        print(f"default options, {label} of 78 returns: {1000 * seconds:.1f} ms")


if __name__ == "__main__":
    main()
