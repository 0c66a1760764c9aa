"""The one-factor model of migration: a through-the-cycle matrix, shifted by the factor Z.

Belkin, Suchower and Forest (1998). An obligor's credit change is a standard normal
`sqrt(rho) Z + sqrt(1 - rho) e`, and the bin it falls in is its next grade. Columns run from the
best grade to default, so a positive Z is a good period.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from ...schemas.errors import InputError
from ..measures import Array


def bin_bounds(matrix: ArrayLike) -> Array:
    """The edges of each row's bins, from +inf down: column j is `(edge[j + 1], edge[j]]`.

    Rows are normalised first, so they may be counts or rounded shares.
    """
    rows = np.asarray(matrix, dtype=float)
    if rows.ndim == 0 or not np.all(np.isfinite(rows) & (rows >= 0)) or np.any(rows.sum(-1) == 0):
        raise InputError(
            "Each row of the matrix needs counts or shares that are not negative and not all "
            "zero. Leave out the grades that nobody held."
        )
    # Dividing by the sum's own last value makes the top edge exactly one, so empty bins stay empty.
    this_or_worse = np.cumsum(rows[..., ::-1], axis=-1)[..., ::-1]
    shares = this_or_worse / this_or_worse[..., :1]
    return ndtri(np.concatenate([shares, np.zeros_like(shares[..., :1])], axis=-1))


def conditional_matrix(matrix: ArrayLike, *, z: float, rho: float) -> Array:
    """The migration probabilities, of a matrix or of one row, in a period whose factor is `z`.

    This is the one-factor model of Belkin, Suchower and Forest (1998).

    Args:
        matrix: Through-the-cycle counts or shares, with destinations from best to default.
        z: The credit-cycle factor, which is positive in good times.
        rho: The asset correlation, from 0 to below 1.

    Returns:
        Probabilities in the shape of `matrix`. Each row adds up to one.

    Example:
        >>> from creditflow.tasks.macro import conditional_matrix
        >>> conditional_matrix([0.9813, 0.0178, 0.0009], z=-1, rho=0.1).round(4).tolist()
        [0.9686, 0.0298, 0.0016]
    """
    if not 0 <= rho < 1 or not np.isfinite(z):
        raise InputError(f"rho must be in [0, 1) and z finite; they are {rho} and {z}.")
    return bin_chances(shifted(bin_bounds(matrix), z, rho))


def averaged_matrices(matrix: Array, z: Array, variance: Array | float, rho: float) -> Array:
    """The conditional matrix of each of `z`, averaged over a normal error in it of `variance`."""
    spread = np.sqrt(1 - rho + rho * np.broadcast_to(variance, z.shape))[:, None, None]
    return bin_chances((bin_bounds(matrix) - np.sqrt(rho) * z[:, None, None]) / spread)


def shifted(bounds: Array, z: Array | float, rho: float) -> Array:
    """The edges in units of the obligor's own shock, given Z."""
    return (bounds - np.sqrt(rho) * z) / np.sqrt(1 - rho)


def bin_chances(edges: Array) -> Array:
    """Each bin's normal probability, taken from its nearer tail to keep small ones exact."""
    tail = ndtr(-np.abs(edges))
    upper, lower = tail[..., :-1], tail[..., 1:]
    below = np.where(edges[..., :-1] > 0, 1 - upper, upper)
    return np.where(edges[..., 1:] > 0, lower - upper, below - lower)
