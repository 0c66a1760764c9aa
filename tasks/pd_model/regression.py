"""A logistic or Poisson regression on grouped counts, with a normal prior on each effect."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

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

    `x` has a row for each cell. A row is its cell's, with the columns of each of `numbers` times
    its own number.
    """

    def __init__(
        self,
        x: sparse.csr_array,
        starts: Indexes,
        rows: int,
        numbers: Sequence[tuple[Indexes, Array]] = (),
    ) -> None:
        self._numbers, self._starts = numbers, starts
        self._sizes, self._parts = (
            np.diff(starts, append=rows),
            [x[:, at].toarray() for at, _ in numbers],
        )
        self._x = x.copy()
        for columns, _ in numbers:
            self._x.data[np.isin(x.indices, columns)] = 0
        self._x.eliminate_zeros()
        self._across = self._x.T.tocsr()

    def times(self, beta: Array) -> Array:
        odds = (self._x @ beta).repeat(self._sizes)
        for part, (columns, number) in zip(self._parts, self._numbers, strict=True):
            odds += (part @ beta[columns]).repeat(self._sizes) * number
        return odds

    def slope(self, errors: Array) -> Array:
        found = self._across @ self._by_cell(errors)
        for part, (columns, number) in zip(self._parts, self._numbers, strict=True):
            found[columns] = self._by_cell(errors * number) @ part
        return found

    def information(self, weights: Array) -> Array:
        weighted = self._across.copy()
        weighted.data *= self._by_cell(weights).take(weighted.indices)
        found = (weighted @ self._x).toarray()
        for at, (columns, number) in enumerate(self._numbers):
            own, part = weights * number, self._parts[at]
            found[:, columns] = self._across @ (part * self._by_cell(own)[:, None])
            for other, (rows, its) in zip(self._parts[: at + 1], self._numbers, strict=False):
                found[np.ix_(rows, columns)] = (other.T * self._by_cell(own * its)) @ part
            found[columns] = found[:, columns].T
        return found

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
