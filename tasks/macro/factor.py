"""The credit-cycle factor Z of each period, and the asset correlation rho."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_minimum
from scipy.special import ndtr

from ...schemas.errors import InputError
from ...schemas.text import Text
from ..measures import Array
from .conditional import bin_bounds, bin_chances, shifted
from .shortfall import TooLittleData

MIN_PERIODS = 4
# Z is searched as sqrt(rho) Z, whose range does not depend on rho.
_SHIFTS = np.linspace(-6, 6, 121)
_RHOS = (1e-8, 1e-4, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_TINY = 1e-150


@dataclass(frozen=True)
class Cycle:
    """Z and its sampling error for each period, with rho and the pooled counts behind them.

    Z is NaN where it is unbounded or nobody was observed. `pooled` has a row for each performing
    grade, and a column for each and for default.
    """

    z: Array
    std_error: Array
    rho: float
    pooled: Array


def estimate_cycle(counts: ArrayLike, *, rho: float | None = None) -> Cycle:
    """Estimate Z from migration counts, indexed by period, starting grade and destination.

    Grades run from best to worst, and the last destination is default. Each period's Z minimises
    `sum n (observed - fitted)^2 / (fitted (1 - fitted))` (Belkin, Suchower and Forest, 1998).
    Unless given, rho makes the sample variance of Z one. A period in which everyone ended in
    the best bin of their row, or everyone in the worst, has no finite Z: it counts in the pooled
    matrix but not in rho.
    """
    moves = np.asarray(counts, dtype=float)
    if moves.ndim != 3 or moves.shape[2] != moves.shape[1] + 1:
        raise InputError(
            f"The counts have shape {moves.shape}. They need periods x grades x (grades + 1), "
            "with default as the last destination."
        )
    if not np.all(np.isfinite(moves) & (moves >= 0)):
        raise InputError("Counts must be numbers that are not negative.")
    if rho is not None and not 0 < rho < 1:
        raise InputError(f"rho must lie between 0 and 1, not {rho}.")
    pooled = moves.sum(axis=0)
    # A row with one destination fits any Z.
    telling = moves[:, (pooled > 0).sum(axis=1) > 1]
    bounded = _bounded(telling)
    needed = MIN_PERIODS if rho is None else 2
    if bounded.sum() < needed:
        raise TooLittleData(_FEW.format(needed=needed, found=int(bounded.sum()), all=len(moves)))
    bounds, sample = bin_bounds(telling.sum(axis=0)), telling[bounded]
    rho = rho or _unit_variance_rho(sample, bounds)
    z, error = np.full((2, len(moves)), np.nan)
    z[bounded] = _best_z(sample, bounds, rho)
    error[bounded] = _std_error(sample, bounds, z[bounded], rho)
    return Cycle(z, error, rho, pooled)


def cycle_from_defaults(
    obligors: ArrayLike, defaults: ArrayLike, *, rho: float | None = None
) -> Cycle:
    """Estimate Z from defaults alone, both indexed by period and grade. Survivors keep theirs."""
    started, failed = np.asarray(obligors, dtype=float), np.asarray(defaults, dtype=float)
    if started.ndim != 2 or started.shape != failed.shape or np.any(failed > started):
        raise InputError(
            "obligors and defaults must both be periods x grades, with no more defaults than "
            "obligors."
        )
    stayed = (started - failed)[:, :, None] * np.eye(started.shape[1])
    return estimate_cycle(np.concatenate([stayed, failed[:, :, None]], axis=2), rho=rho)


def _bounded(moves: Array) -> np.ndarray:
    """Whether anyone ended below the best bin of their row, and anyone above the worst."""
    used = moves.sum(axis=0) > 0
    rank = np.cumsum(used, axis=1)
    below_best = (moves * (rank > 1)).any(axis=(1, 2))
    above_worst = (moves * (rank < rank[:, -1:])).any(axis=(1, 2))
    return np.asarray(below_best & above_worst)


def _best_z(moves: Array, bounds: Array, rho: float) -> Array:
    obligors = moves.sum(axis=2, keepdims=True)
    observed = moves / np.maximum(obligors, _TINY)
    weight = obligors * (bounds[:, :-1] > bounds[:, 1:])

    def misfit(shift: Array, period: np.ndarray) -> Array:
        edges = shifted(bounds, shift[..., None, None] / np.sqrt(rho), rho)
        fitted = bin_chances(edges)
        variance = np.maximum(fitted * (ndtr(edges[..., 1:]) + ndtr(-edges[..., :-1])), _TINY)
        return (weight[period] * (observed[period] - fitted) ** 2 / variance).sum(axis=(-2, -1))

    periods = np.arange(len(moves))
    # The grid finds the lowest valley, and the search its floor.
    lowest = misfit(_SHIFTS[:, None], periods).argmin(axis=0).clip(1, len(_SHIFTS) - 2)
    bracket = (_SHIFTS[lowest - 1], _SHIFTS[lowest], _SHIFTS[lowest + 1])
    found = find_minimum(misfit, bracket, args=(periods,), tolerances={"xatol": 1e-10})
    return np.where(np.isfinite(found.x), found.x, _SHIFTS[lowest]) / np.sqrt(rho)


def _unit_variance_rho(moves: Array, bounds: Array) -> float:
    """The smallest rho that solves it: near one, the variance of Z can rise again."""

    def excess(rho: float) -> float:
        return float(np.var(_best_z(moves, bounds, rho), ddof=1)) - 1

    above = None
    for rho in _RHOS:
        if excess(rho) > 0:
            above = rho
        elif above is None:
            break
        else:
            return float(brentq(excess, above, rho, xtol=1e-14, rtol=1e-7))  # pyright: ignore
    raise TooLittleData(_NO_RHO)


def _std_error(moves: Array, bounds: Array, z: Array, rho: float) -> Array:
    """From the multinomial's Fisher information: how far Z would move with other obligors."""
    edges = shifted(bounds, z[:, None, None], rho)
    density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    slope = np.diff(density, axis=-1) * np.sqrt(rho / (1 - rho))
    by_row = (slope**2 / np.maximum(bin_chances(edges), _TINY)).sum(axis=2)
    return np.maximum((moves.sum(axis=2) * by_row).sum(axis=1), _TINY) ** -0.5


_FEW = Text(
    "The credit cycle needs {needed} periods with rating moves or defaults, and has {found} "
    "among {all}.",
    "O ciclo de crédito precisa de {needed} períodos com migrações ou incumprimentos, e tem "
    "{found} em {all}.",
)
_NO_RHO = Text(
    "No rho gives Z a variance of one: the periods are all alike, or too far apart. "
    "Set [macro] rho.",
    "Nenhum rho dá a Z variância unitária: os períodos são todos iguais, ou demasiado díspares. "
    "Defina [macro] rho.",
)
