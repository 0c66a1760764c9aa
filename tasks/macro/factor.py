"""The credit-cycle factor Z of each period, and the asset correlation rho."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ...schemas.errors import InputError
from ...schemas.text import Text
from ..measures import Array
from .conditional import bin_bounds
from .criteria import likelihood_z, published_z
from .shortfall import TooLittleData

Criterion = Literal["likelihood", "published"]
MIN_PERIODS = 4
_RHOS = (1e-8, 1e-4, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_ONE_OFF_RATE = 10


@dataclass(frozen=True)
class Cycle:
    """The credit-cycle factor of each period, with rho and the pooled counts behind it.

    Attributes:
        z: The factor, positive in good times. NaN where nobody was observed, or where the
            published criterion leaves it unbounded.
        std_error: The error of each Z.
        rho: The asset correlation.
        pooled: Counts over all periods, with a row for each performing grade, and a column for
            each and for default.
        reliability: How far each Z rests on its period's own counts, from 0 to 1. Pass it to
            `fit_macro_model`.
        smoothed: A matrix in the shape of `pooled` for the scenarios to start from instead, such as
            the performing rows of `monotone_matrix` over one period.
    """

    z: Array
    std_error: Array
    rho: float
    pooled: Array
    reliability: Array | None = None
    smoothed: Array | None = None


def estimate_cycle(
    counts: ArrayLike, *, rho: float | None = None, criterion: Criterion = "likelihood"
) -> Cycle:
    """Estimate the credit-cycle factor Z of each period from migration counts.

    The model is that of Belkin, Suchower and Forest (1998). By the likelihood, Z is the mean of a
    standard normal given the period's counts, so a thin period's is near zero. By the published
    criterion it minimises `sum n (observed - fitted)^2 / (fitted (1 - fitted))`, and a period in
    which everyone ended at the same extreme has none.

    Args:
        counts: Obligors by period, starting grade and destination. Grades run from best to worst,
            and the last destination is default.
        rho: The asset correlation. By default it is solved so that Z has a variance of one.
        criterion: `"likelihood"` or `"published"`.

    Returns:
        Each period's Z with its error and reliability, rho, and the pooled counts.

    Example:
        >>> from creditflow.tasks.macro import estimate_cycle
        >>> counts = [[[950 - d, 50, d], [80, 920 - 4 * d, 4 * d]] for d in (5, 10, 30, 15, 8)]
        >>> estimate_cycle(counts).z.round(1).tolist()
        [0.9, 0.3, -1.6, -0.2, 0.5]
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
    if criterion not in ("likelihood", "published"):
        raise InputError(f'criterion is "likelihood" or "published", not {criterion!r}.')
    published = criterion == "published"
    read = moves if published else without_one_offs(moves)
    # A row with one destination fits any Z.
    telling = read[:, (read.sum(axis=0) > 0).sum(axis=1) > 1]
    bounded = _bounded(telling)
    needed = MIN_PERIODS if rho is None else 2
    if bounded.sum() < needed:
        raise TooLittleData(_FEW.format(needed=needed, found=int(bounded.sum()), all=len(moves)))
    known = bounded if published else telling.any(axis=(1, 2))
    bounds, sample = bin_bounds(telling.sum(axis=0)), telling[known]

    def variance(rho: float) -> float:
        if published:
            return float(np.var(published_z(sample, bounds, rho)[0], ddof=1))
        # What the counts leave unknown of each Z is part of its variance.
        z, error = likelihood_z(sample, bounds, rho)
        return float(np.var(z, ddof=1) + (error**2).sum() / (len(z) - 1))

    rho = rho or _unit_variance_rho(variance)
    z, error, reliability = np.full((3, len(moves)), np.nan)
    z[known], error[known] = (published_z if published else likelihood_z)(sample, bounds, rho)
    reliability[known] = 1 if published else np.maximum(1 - error[known] ** 2, 1e-9)
    return Cycle(z, error, rho, moves.sum(axis=0), reliability)


def cycle_from_defaults(
    obligors: ArrayLike,
    defaults: ArrayLike,
    *,
    rho: float | None = None,
    criterion: Criterion = "likelihood",
) -> Cycle:
    """Estimate Z from defaults alone, as `estimate_cycle` does when survivors keep their grade.

    The model is that of Belkin, Suchower and Forest (1998).

    Args:
        obligors: Those performing at the start, by period and grade.
        defaults: Those of them who defaulted in the period, in the same shape.
        rho: The asset correlation. By default it is solved so that Z has a variance of one.
        criterion: `"likelihood"` or `"published"`.

    Returns:
        Each period's Z with its error and reliability, rho, and the pooled counts.

    Example:
        >>> from creditflow.tasks.macro import cycle_from_defaults
        >>> cycle = cycle_from_defaults([[1000]] * 5, [[10], [20], [60], [30], [15]])
        >>> round(cycle.rho, 2), cycle.z.round(1).tolist()
        (0.08, [1.0, 0.2, -1.5, -0.4, 0.5])
    """
    started, failed = np.asarray(obligors, dtype=float), np.asarray(defaults, dtype=float)
    if started.ndim != 2 or started.shape != failed.shape or np.any(failed > started):
        raise InputError(
            "obligors and defaults must both be periods x grades, with no more defaults than "
            "obligors."
        )
    stayed = (started - failed)[:, :, None] * np.eye(started.shape[1])
    return estimate_cycle(
        np.concatenate([stayed, failed[:, :, None]], axis=2), rho=rho, criterion=criterion
    )


def without_one_offs(moves: Array) -> Array:
    """The counts, with a burst of upgrades or of downgrades counted as staying.

    A period keeps as many as all the others have together, or ten times their rate if that is
    more. Beyond that it is a re-rating, which says nothing of the cycle. Defaults all stay.
    """
    grades, obligors = moves.shape[1], moves.sum(axis=(1, 2))
    start, end = np.indices(moves.shape[1:])
    allowed = np.maximum(1, _ONE_OFF_RATE * obligors / np.maximum(obligors.sum() - obligors, 1e-9))
    kept = moves.astype(float)
    for direction in (end < start, (start < end) & (end < grades)):
        moved = (moves * direction).sum(axis=(1, 2))
        beyond = (moved - allowed * (moved.sum() - moved)).clip(min=0)
        excess = moves * direction * (beyond / np.where(moved, moved, 1))[:, None, None]
        kept += excess.sum(axis=2, keepdims=True) * (start == end) - excess
    return kept


def _bounded(moves: Array) -> np.ndarray:
    """Whether anyone ended below the best bin of their row, and anyone above the worst."""
    used = moves.sum(axis=0) > 0
    rank = np.cumsum(used, axis=1)
    below_best = (moves * (rank > 1)).any(axis=(1, 2))
    above_worst = (moves * (rank < rank[:, -1:])).any(axis=(1, 2))
    return np.asarray(below_best & above_worst)


def _unit_variance_rho(variance: Callable[[float], float]) -> float:
    """The smallest rho that solves it: near one, the variance of Z can rise again."""

    def excess(rho: float) -> float:
        return variance(rho) - 1

    above = None
    for rho in _RHOS:
        if excess(rho) > 0:
            above = rho
        elif above is None:
            break
        else:
            return float(brentq(excess, above, rho, xtol=1e-14, rtol=1e-7))  # pyright: ignore
    raise TooLittleData(_NO_RHO)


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
