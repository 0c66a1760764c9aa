"""A logistic or Poisson regression on grouped counts, with a normal prior on each effect."""

from collections.abc import Sequence
from dataclasses import dataclass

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


def loose(levels: int, spread: float) -> Array:
    """Coefficients that each lie about `spread` from zero."""
    return np.eye(levels) / spread**2


def walk(levels: int, start: float, stride: Array | float) -> Array:
    """Coefficients of which the first lies about `start` from zero, and each other leans on the
    one before it."""
    steps = np.diff(np.eye(levels), axis=0, prepend=0)
    steps[1:] /= np.reshape(stride, (-1, 1))
    steps[0] /= start
    return steps.T @ steps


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


def most_likely(
    x: sparse.csr_array,
    events: Array,
    trials: Array,
    prior: Array,
    start: Array,
    *,
    poisson: bool = False,
) -> tuple[Array, Array]:
    """The posterior mode by Newton's method, and the information there."""

    def loss(beta: Array, odds: Array) -> float:
        spent = np.exp(odds.clip(max=50)) if poisson else np.logaddexp(0, odds)
        return float(np.sum(trials * spent - events * odds) + beta @ prior @ beta / 2)

    beta, odds, information, across = start, x @ start, prior, x.T.tocsr()
    lowest, measured_at = loss(beta, odds), np.inf
    for _ in range(_ROUNDS):
        rate = np.exp(odds) if poisson else expit(odds)
        # The information is most of the cost, and changes little while the odds do.
        if np.abs(odds - measured_at).max() > _STALE:
            weighted, measured_at = across.copy(), odds
            weighted.data *= (trials * rate * (1 if poisson else 1 - rate))[across.indices]
            information = (weighted @ x).toarray() + prior
        slope = across @ (events - trials * rate) - prior @ beta
        move = linalg.cho_solve(linalg.cho_factor(information), slope)
        if slope @ move < _CLOSE:
            beta = beta + move
            break
        while (tried := loss(beta + move, odds := x @ (beta + move))) > lowest:
            if np.abs(move).max() <= _CLOSE:
                break
            move /= 2
        beta, lowest = beta + move, tried
    # The last digits depend on how many threads the linear algebra has.
    return beta.round(7), information
