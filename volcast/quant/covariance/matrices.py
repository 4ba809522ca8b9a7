"""Symmetric matrices, whole and packed. A packed one is its upper triangle, row by row."""

from functools import lru_cache
from math import isqrt

import numpy as np

from volcast.quant.arrays import Floats, Integers


@lru_cache(maxsize=16)
def pairs(size: int) -> tuple[Integers, Integers]:
    """The row and column of each packed entry."""
    rows, columns = np.triu_indices(size)
    return rows, columns


@lru_cache(maxsize=16)
def _positions(size: int) -> Integers:
    rows, columns = pairs(size)
    positions = np.empty((size, size), dtype=np.int64)
    positions[rows, columns] = positions[columns, rows] = np.arange(len(rows))
    return positions


def pack(matrices: Floats) -> Floats:
    """From (..., N, N) to (..., N (N + 1) / 2)."""
    rows, columns = pairs(matrices.shape[-1])
    return matrices[..., rows, columns]


def unpack(packed: Floats) -> Floats:
    """The inverse of `pack`; the result is exactly symmetric."""
    return np.take(packed, _positions(isqrt(2 * packed.shape[-1])), axis=-1)


def packed_diagonal(size: int) -> Integers:
    """Where the variances lie in a packed matrix."""
    return np.diagonal(_positions(size))


def diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def outer(vectors: Floats) -> Floats:
    return vectors[..., :, None] * vectors[..., None, :]


def with_variances(matrices: Floats, variances: Floats | float) -> Floats:
    """The same correlations around exactly these variances; 0 for an asset that had no variance."""
    own = diagonal(matrices)
    scaled = matrices * outer(np.sqrt(variances / np.where(own > 0, own, np.inf)))
    index = np.arange(own.shape[-1])
    scaled[..., index, index] = variances
    return scaled


def correlation(matrices: Floats) -> Floats:
    return with_variances(matrices, 1.0)
