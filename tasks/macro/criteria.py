"""Two ways to read each period's Z from its migration counts, given rho.

Counts are periods x grades x destinations, and `bounds` are the bins of their pooled matrix.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_minimum
from scipy.special import ndtr, softmax

from ..measures import Array
from .conditional import bin_chances, shifted

# Z is searched as sqrt(rho) Z, whose range does not depend on rho.
_SHIFTS = np.linspace(-6, 6, 121)
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_TINY = 1e-150


def published_z(moves: Array, bounds: Array, rho: float) -> tuple[Array, Array]:
    """The Z of least `sum n (observed - fitted)^2 / (fitted (1 - fitted))`, and its error."""
    obligors = moves.sum(axis=2, keepdims=True)
    observed = moves / np.maximum(obligors, _TINY)
    weight = obligors * (bounds[:, :-1] > bounds[:, 1:])

    def misfit(z: Array, period: np.ndarray) -> Array:
        edges = shifted(bounds, z[..., None, None], rho)
        fitted = bin_chances(edges)
        variance = np.maximum(fitted * (ndtr(edges[..., 1:]) + ndtr(-edges[..., :-1])), _TINY)
        return (weight[period] * (observed[period] - fitted) ** 2 / variance).sum(axis=(-2, -1))

    z = _lowest(misfit, len(moves), rho)
    return z, np.maximum(_information(moves, bounds, z, rho), _TINY) ** -0.5


def likelihood_z(moves: Array, bounds: Array, rho: float) -> tuple[Array, Array]:
    """The mean and deviation of a standard normal Z, given multinomial counts."""

    def surprise(z: Array, period: np.ndarray) -> Array:
        fitted = bin_chances(shifted(bounds, z[..., None, None], rho))
        return z**2 / 2 - (moves[period] * np.log(np.maximum(fitted, _TINY))).sum(axis=(-2, -1))

    # Gauss-Hermite nodes, placed on each period's peak so that a narrow one is not missed.
    peak = _near_lowest(surprise, len(moves), rho)
    nodes = peak + _NODES[:, None] / np.sqrt(1 + _information(moves, bounds, peak, rho))
    spread = (np.log(_NODE_WEIGHTS) + _NODES**2 / 2)[:, None]
    chances = softmax(spread - surprise(nodes, np.arange(len(moves))), axis=0)
    z = (chances * nodes).sum(axis=0)
    return z, np.sqrt((chances * (nodes - z) ** 2).sum(axis=0))


def _near_lowest(surprise: Callable[[Array, np.ndarray], Array], count: int, rho: float) -> Array:
    """The floor of each period's one valley, by ever narrower parabolas."""
    grid, periods = _SHIFTS / np.sqrt(rho), np.arange(count)
    z = grid[surprise(grid[:, None], periods).argmin(axis=0)]
    for reach in (grid[1] - grid[0]) / 4.0 ** np.arange(5):
        before, here, after = surprise(z + reach * np.array([[-1], [0], [1]]), periods)
        bend = np.maximum(before - 2 * here + after, _TINY)
        z = z + reach * ((before - after) / bend / 2).clip(-1, 1)
    return z


def _lowest(misfit: Callable[[Array, np.ndarray], Array], count: int, rho: float) -> Array:
    """The grid finds each period's lowest valley, and the search its floor."""
    grid, periods = _SHIFTS / np.sqrt(rho), np.arange(count)
    lowest = misfit(grid[:, None], periods).argmin(axis=0).clip(1, len(grid) - 2)
    bracket = (grid[lowest - 1], grid[lowest], grid[lowest + 1])
    found = find_minimum(misfit, bracket, args=(periods,), tolerances={"xatol": 1e-9})
    return np.where(np.isfinite(found.x), found.x, grid[lowest])


def _information(moves: Array, bounds: Array, z: Array, rho: float) -> Array:
    """The multinomial's Fisher information on Z."""
    edges = shifted(bounds, z[:, None, None], rho)
    density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    slope = np.diff(density, axis=-1) * np.sqrt(rho / (1 - rho))
    by_row = (slope**2 / np.maximum(bin_chances(edges), _TINY)).sum(axis=2)
    return (moves.sum(axis=2) * by_row).sum(axis=1)
