"""Block-bootstrap means, compiled."""

import numpy as np
from numba import njit

from volcast.quant.arrays import Floats


@njit(cache=True, nogil=True)
def resampled_sums(
    running: Floats, draws: int, block: int, stationary: bool, generator: np.random.Generator
) -> Floats:
    """Column sums (draws, m) of series resampled in blocks that wrap around the end.

    ``running`` (2n + 1, m) holds cumulative sums of the series laid twice end to end, so a block
    costs one subtraction whatever its length. Blocks are ``block`` long, or geometric with that
    mean if ``stationary`` (Politis and Romano, 1994); the last is cut to make n rows.
    """
    n, m = len(running) // 2, running.shape[1]
    sums = np.zeros((draws, m))
    rate = -np.log1p(-1.0 / block) if block > 1 else np.inf
    for draw in range(draws):
        total, left = sums[draw], n
        while left > 0:
            start = int(generator.random() * n)
            length = 1 + int(-np.log1p(-generator.random()) / rate) if stationary else block
            length = min(length, left)
            before, after = running[start], running[start + length]
            for j in range(m):
                total[j] += after[j] - before[j]
            left -= length
    return sums
