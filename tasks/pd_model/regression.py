"""A logistic or Poisson regression on grouped counts, with a normal prior on each effect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, sparse
from scipy.special import expit

from ..measures import Array
from .model import Indexes

_ROUNDS, _CLOSE, _STALE = 60, 1e-4, 0.3


@dataclass(frozen=True)
class Effect:
    """Each row gains `value` times the coefficient of its `level`. `prior` is their precision."""

    level: Indexes
    prior: np.ndarray
    value: np.ndarray | float = 1.0


@lru_cache(maxsize=32)
def loose(levels: int, spread: float) -> Array:
    """Coefficients that each lie about `spread` from zero."""
    return np.eye(levels) / spread**2


@lru_cache(maxsize=32)
def walk(levels: int, start: float, stride: float, times: int = 1) -> Array:
    """Coefficients of which the first lies about `start` from zero, and each other leans on the
    one before it; so many `times` over."""
    steps = np.diff(np.eye(levels), axis=0, prepend=0)
    steps[1:] /= stride
    steps[0] /= start
    return np.asarray(np.kron(np.eye(times), steps.T @ steps), float)


def summed(effects: Sequence[Effect], beta: Array) -> Array:
    """As `design(effects) @ beta`."""
    total, start = np.zeros(len(effects[0].level)), 0
    for effect in effects:
        total += beta[start:].take(effect.level) * effect.value
        start += len(effect.prior)
    return total


def design(effects: Sequence[Effect]) -> sparse.csr_array:
    starts = np.cumsum([0, *(len(effect.prior) for effect in effects)])
    rows = len(effects[0].level)
    columns = np.column_stack([effect.level for effect in effects]) + starts[:-1]
    values = np.column_stack([np.broadcast_to(effect.value, rows) for effect in effects])
    pointers = np.arange(rows + 1) * len(effects)
    matrix = sparse.csr_array(
        (values.ravel().astype(float), columns.ravel(), pointers), shape=(rows, starts[-1])
    )
    matrix.eliminate_zeros()
    return matrix


def precision(effects: Sequence[Effect]) -> Array:
    return np.asarray(linalg.block_diag(*(effect.prior for effect in effects)))


class Design:
    """A design whose rows fall into far fewer cells, within which only a few numbers vary.

    A row is its cell's row of the first of `parts`, plus that of each other times its number.
    """

    def __init__(
        self, parts: Sequence[sparse.csr_array], cell: Indexes, numbers: Sequence[Array] = ()
    ) -> None:
        self._x, self._cell, self._numbers = sparse.vstack(parts, "csr"), cell, [1.0, *numbers]
        self._across, self._cells = self._x.T.tocsr(), len(parts[0].indptr) - 1

    def times(self, beta: Array) -> Array:
        by_cell = (self._x @ beta).reshape(-1, self._cells)
        odds = by_cell[0].take(self._cell)
        for slopes, number in zip(by_cell[1:], self._numbers[1:], strict=True):
            odds += slopes.take(self._cell) * number
        return odds

    def slope(self, errors: Array) -> Array:
        return self._across @ np.concatenate([self._by_cell(errors * x) for x in self._numbers])

    def information(self, weights: Array) -> Array:
        count, cells = len(self._numbers), self._cells
        moments = np.empty((count, cells, count))
        for one, other in combinations_with_replacement(range(count), 2):
            product = weights * self._numbers[one] * self._numbers[other]
            moments[one, :, other] = moments[other, :, one] = self._by_cell(product)
        columns = np.tile(np.add.outer(np.arange(cells), np.arange(count) * cells).ravel(), count)
        mixing = sparse.csr_array((moments.ravel(), columns, np.arange(count * cells + 1) * count))
        return (self._across @ (mixing @ self._x)).toarray()

    def _by_cell(self, values: Array) -> np.ndarray:
        return np.bincount(self._cell, values, self._cells)


def most_likely(
    x: Design,
    events: Array,
    trials: Array,
    prior: Array,
    start: Array,
    *,
    poisson: bool = False,
) -> tuple[Array, Array]:
    """The posterior mode by Newton's method, and the information there."""

    def loss(beta: Array, odds: Array) -> float:
        spent = np.exp(odds.clip(max=50))
        spent = spent if poisson else np.log1p(spent) + (odds - 50).clip(0)
        return float(np.sum(trials * spent - events * odds) + beta @ prior @ beta / 2)

    beta, odds, information = start, x.times(start), prior
    lowest, measured_at, factor = loss(beta, odds), np.inf, (prior, False)
    for _ in range(_ROUNDS):
        rate = np.exp(odds) if poisson else expit(odds)
        # The information is most of the cost, and changes little while the odds do.
        if np.abs(odds - measured_at).max() > _STALE:
            weights, measured_at = trials * rate * (1 if poisson else 1 - rate), odds
            information = x.information(weights) + prior
            factor = linalg.cho_factor(information)
        slope = x.slope(events - trials * rate) - prior @ beta
        move = linalg.cho_solve(factor, slope, check_finite=False)
        if slope @ move < _CLOSE:
            beta = beta + move
            break
        while (tried := loss(beta + move, odds := x.times(beta + move))) > lowest:
            if np.abs(move).max() <= _CLOSE:
                break
            move /= 2
        beta, lowest = beta + move, tried
    # The last digits depend on how many threads the linear algebra has.
    return beta.round(7), information
