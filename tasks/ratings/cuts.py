"""Proposing where to cut a numeric score into grades."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array

_CANDIDATES = 100


@dataclass(frozen=True)
class Proposal:
    """Where `propose_cuts` would cut a score, and the grades that result.

    Attributes:
        cuts: The scores at which the grade changes, rising. A score on a cut goes with those above.
        shares: Each grade's share of the obligors, from the best grade to the worst.
        default_rates: Each grade's default rate, in the same order.
    """

    cuts: tuple[float, ...]
    shares: tuple[float, ...]
    default_rates: tuple[float, ...]


def propose_cuts(
    scores: ArrayLike,
    defaults: ArrayLike,
    *,
    obligors: ArrayLike = 1,
    high_is_good: bool = True,
    grades: int = 7,
    min_share: float = 0.02,
) -> Proposal:
    """The cuts whose grades come nearest to a bell, among those that meet three conditions.

    Default rates rise strictly from grade to grade (if there are defaults at all), sizes rise to
    the middle grade and fall after it, and no grade is under `min_share`. The search is exact over
    the score's percentiles, by dynamic programming.

    Args:
        scores: The score of each obligor, or of each group of them.
        defaults: How many of each defaulted.
        obligors: How many each score stands for.
        high_is_good: Whether a high score means a low risk.
        grades: How many grades to aim for. Where so many cannot meet the conditions, fewer are
            proposed; where two cannot, there are no cuts.
        min_share: The smallest share of obligors in a grade.

    Returns:
        The cuts, with each grade's share and default rate.

    Example:
        >>> from creditflow.tasks.ratings import propose_cuts
        >>> found = propose_cuts([400, 500, 600], [20, 10, 1], obligors=[100, 200, 100], grades=3)
        >>> found.cuts, found.default_rates
        ((500.0, 600.0), (0.01, 0.05, 0.2))
    """
    score, bad, weight = np.broadcast_arrays(
        *(np.asarray(a, float) for a in (scores, defaults, obligors))
    )
    if not (score.size and np.isfinite(score).all() and ((bad >= 0) & (bad <= weight)).all()):
        raise InputError("Give finite scores, each with between 0 and its obligors as defaults.")
    values, place = np.unique(score, return_inverse=True)
    order = slice(None, None, -1 if high_is_good else 1)
    values = values[order]
    held, lost = (np.r_[0, np.bincount(place, each)[order].cumsum()] for each in (weight, bad))
    edges = np.arange(len(held))
    if len(values) > _CANDIDATES:
        percentiles = np.searchsorted(held, np.linspace(0, held[-1], _CANDIDATES + 1)[:-1])
        edges = np.unique(np.r_[percentiles, len(values)])
    chosen = edges[[0, -1]]
    for count in range(min(grades, len(edges) - 1), 1, -1):
        if found := _search(held[edges], lost[edges], count, min_share):
            chosen = edges[found]
            break
    cuts = sorted(_roundest(*sorted(values[edge - 1 : edge + 1])) for edge in chosen[1:-1])
    sizes = np.diff(held[chosen])
    rates = np.diff(lost[chosen]) / sizes
    return Proposal(tuple(cuts), tuple((sizes / held[-1]).tolist()), tuple(rates.tolist()))


def _search(held: Array, lost: Array, grades: int, min_share: float) -> list[int] | None:
    """Dynamic programming. `cost[i, j]` is the best so far with a last grade from edge i to j."""
    size = held - held[:, None]
    share = size / held[-1]
    allowed = share >= min_share
    rate = (lost - lost[:, None]) / np.where(allowed, size, 1)
    bell = np.exp(-0.5 * np.linspace(-1.75, 1.75, grades) ** 2)
    bell /= bell.sum()
    misfit = [np.where(allowed, (share - aim) ** 2 / aim, np.inf) for aim in bell]
    rises = (rate[:, :, None] < rate) | (lost[-1] == 0)
    growth = np.sign(size - size[:, :, None])
    cost = np.where(np.arange(len(held))[:, None] == 0, misfit[0], np.inf)
    came_from = []
    for grade in range(1, grades):
        towards_middle = np.sign(grades - 2 * grade)
        options = np.where(rises & (growth * towards_middle >= 0), cost[:, :, None], np.inf)
        came_from.append(options.argmin(axis=0))
        cost = options.min(axis=0) + misfit[grade]
    if np.isinf(cost[:, -1].min()):
        return None
    edges = [int(cost[:, -1].argmin()), len(held) - 1]
    for earlier in reversed(came_from):
        edges.insert(0, int(earlier[edges[0], edges[1]]))
    return edges


def _roundest(below: float, above: float) -> float:
    """The number with the fewest digits that is over `below` and not over `above`."""
    for digits in range(-6, 16):
        for near in (above, (below + above) / 2):
            if below < (cut := round(float(near), digits)) <= above:
                return cut
    return float(above)
