"""Symmetric matrices, whole and packed, and how they are made positive definite.

A packed one is its upper triangle, row by row.
"""

from functools import lru_cache
from math import isqrt

import numpy as np

from volcast.quant.arrays import Floats, Integers

# An eigenvalue this far below zero, as a share of the largest entry, is only rounding.
_ROUNDING = 1e-12
SMALLEST_EIGENVALUE = 1e-8
"""A correlation matrix with one below this counts as singular."""
_NEARLY_SINGULAR = 0.1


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


def _exceeds(matrix: Floats, bound: float) -> bool:
    """Whether every eigenvalue is above ``bound``."""
    try:
        np.linalg.cholesky(matrix - bound * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def is_semidefinite(matrix: Floats) -> bool:
    return not matrix.any() or _exceeds(matrix, -_ROUNDING * np.abs(matrix).max())


def clip(matrix: Floats) -> Floats:
    """The nearest positive semi-definite matrix in Frobenius norm: negative eigenvalues go to 0."""
    return matrix if is_semidefinite(matrix) else _raise_eigenvalues(matrix, 0.0)


def threshold(matrix: Floats) -> Floats | None:
    """The matrix less the fewest of its smallest entries that leaves it positive semi-definite.

    Entries below h in absolute value are zeroed, the diagonal included, for the least h among
    their sizes that works (Asai and McAleer, 2017). None if no h does.
    """
    entries = pack(matrix)
    sizes = np.abs(entries)
    order = np.argsort(sizes)
    levels, firsts = np.unique(sizes[order], return_index=True)
    tolerance = _ROUNDING * levels[-1]
    possible = np.ones(len(levels), dtype=np.bool_)
    while possible.any():
        level = int(possible.argmax())
        candidate = np.where(np.abs(matrix) >= levels[level], matrix, 0.0)
        values, vectors = np.linalg.eigh(candidate)
        if values[0] >= -tolerance:
            return candidate
        # The direction v that shows this level to fail rules out every other with v'Av < 0 too,
        # which spares all but a few of the thousands of factorisations that a large basket needs.
        products = np.outer(vectors[:, 0], vectors[:, 0])
        terms = (entries * pack(2 * products - np.diag(np.diag(products))))[order]
        possible &= terms[::-1].cumsum()[::-1][firsts] >= -tolerance
        possible[level] = False
    return None


def nearest_correlation(matrices: Floats) -> Floats:
    """The correlations of estimated covariances (m, N, N), each clipped free of its scale."""
    return correlation(np.array([clip(each) for each in np.clip(correlation(matrices), -1, 1)]))


def repair(forecast: Floats, long_run: Floats) -> Floats | None:
    """A positive definite matrix with the forecast's variances; None if it is safely so already.

    Its correlations' eigenvalues are raised to the smallest of ``long_run``, a definite correlation
    matrix, if any is under a tenth of that. One near 0 would show some portfolio as free of risk.
    """
    correlations, floor = correlation(forecast), np.linalg.eigvalsh(long_run)[0]
    if _exceeds(correlations, _NEARLY_SINGULAR * floor):
        return None
    return with_variances(_raise_eigenvalues(correlations, floor), diagonal(forecast))


def _raise_eigenvalues(matrix: Floats, floor: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return unpack(pack((vectors * np.maximum(values, floor)) @ vectors.T))
