"""Products with the design matrix.

BLAS would split the sums over rows between its threads, so that the last digits of every estimate
depended on their number.
"""

import numpy as np

from ..measures import Array

_ROWS_AT_ONCE = 4096


def along_rows(matrix: Array, coefficients: Array) -> Array:
    """Xb."""
    return np.einsum("ij,j->i", matrix, coefficients)


def down_columns(matrix: Array, weights: Array) -> Array:
    """X'w."""
    return np.einsum("ij,i->j", matrix, weights)


def weighted_square(matrix: Array, weights: Array) -> Array:
    """X'WX in blocks of rows, which stay in the cache and need no second copy of X."""
    total, roots = np.zeros((matrix.shape[1],) * 2), np.sqrt(weights)
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        block = matrix[start : start + _ROWS_AT_ONCE] * roots[start : start + _ROWS_AT_ONCE, None]
        total += block.T @ block
    return total
