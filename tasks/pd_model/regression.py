"""A logistic or Poisson regression on grouped counts, with a normal prior on each effect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, sparse

from ..measures import Array
from .model import Indexes

_ROUNDS, _CLOSE, _STALE, _CERTAIN = 60, 1e-4, 0.3, 50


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
    """A design whose rows come in far fewer runs, or cells, within which a few numbers vary.

    A row is its cell's row of the first of `parts`, plus that of each other times its number.
    """

    def __init__(
        self,
        parts: Sequence[sparse.csr_array],
        starts: Indexes,
        rows: int,
        numbers: Sequence[Array] = (),
    ) -> None:
        self._x, self._starts, self._numbers = sparse.vstack(parts, "csr"), starts, [1.0, *numbers]
        self._across, self._cells = self._x.T.tocsr(), len(starts)
        self._sizes = np.diff(starts, append=rows)

    def times(self, beta: Array) -> Array:
        odds, *slopes = (self._x @ beta).reshape(-1, self._cells).repeat(self._sizes, axis=1)
        for slope, number in zip(slopes, self._numbers[1:], strict=True):
            slope *= number
            odds += slope
        return odds

    def slope(self, errors: Array) -> Array:
        return self._across @ np.concatenate(
            [self._by_cell(errors), *(self._by_cell(errors * x) for x in self._numbers[1:])]
        )

    def information(self, weights: Array) -> Array:
        count, cells = len(self._numbers), self._cells
        moments = np.empty((count, cells, count))
        weighted = [weights, *(weights * number for number in self._numbers[1:])]
        for one, other in combinations_with_replacement(range(count), 2):
            product = weighted[one] * self._numbers[other] if other else weights
            moments[one, :, other] = moments[other, :, one] = self._by_cell(product)
        columns = np.tile(np.add.outer(np.arange(cells), np.arange(count) * cells).ravel(), count)
        mixing = sparse.csr_array((moments.ravel(), columns, np.arange(count * cells + 1) * count))
        return (self._across @ (mixing @ self._x)).toarray()

    def _by_cell(self, values: Array) -> np.ndarray:
        return np.add.reduceat(values, self._starts)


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

    def at(beta: Array) -> tuple[float, Array, Array]:
        """The loss, and each row's log odds and rate."""
        rate = spent = np.exp((odds := x.times(beta)).clip(max=_CERTAIN))
        if not poisson:
            spent = rate + 1
            rate /= spent
            spent = np.log(spent, out=spent) if odds.max() < _CERTAIN else np.logaddexp(0, odds)
        loss = np.einsum("i,i", trials, spent) - np.einsum("i,i", events, odds)
        return float(loss + beta @ prior @ beta / 2), odds, rate

    beta, information, measured_at, factor = start, prior, np.inf, (prior, False)
    lowest, odds, rate = at(beta)
    for _ in range(_ROUNDS):
        due = trials * rate
        # The information is most of the cost, and changes little while the odds do.
        if np.abs(odds - measured_at).max() > _STALE:
            information = x.information(due if poisson else due * (1 - rate)) + prior
            measured_at, factor = odds, linalg.cho_factor(information)
        slope = x.slope(events - due) - prior @ beta
        move = linalg.cho_solve(factor, slope, check_finite=False)
        if slope @ move < _CLOSE:
            beta = beta + move
            break
        while (tried := at(beta + move))[0] > lowest and np.abs(move).max() > _CLOSE:
            move /= 2
        beta, (lowest, odds, rate) = beta + move, tried
    # The last digits depend on how many threads the linear algebra has.
    return beta.round(7), information
