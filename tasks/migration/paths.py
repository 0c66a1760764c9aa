"""Drawing the unseen paths between observations, for whole cells of the count matrix at once.

By uniformisation (Hobolth and Stone, 2009), a path is a Poisson number of jumps of a discrete chain
that may also jump in place. Obligors who share a grade, a destination and a number of jumps to go
are alike, so one multinomial draw moves them all, and the cost barely depends on how many they are.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import factorial

from ..measures import Array

Counts = NDArray[np.int64]

# Steps are halved until no more than this many jumps are expected in one. Past 12 jumps there is
# then under 1e-15 of the probability.
_JUMPS_IN_A_STEP = 0.4
_JUMPS = np.arange(13)
_FACTORIALS = factorial(_JUMPS)


def draw_paths(
    rates: Array, moves: Counts, step_years: float, random: np.random.Generator
) -> tuple[Array, Array]:
    """The jumps between grades, and the years in each, of one path for every counted step.

    Grades and jumps are drawn exactly. Within a short step, the time between jumps is taken at its
    mean given them, which spares a draw for each obligor.
    """
    size = len(rates)
    fastest = max(-rates.diagonal().min(), 1e-12)
    halvings = max(int(np.ceil(np.log2(fastest * step_years / _JUMPS_IN_A_STEP))), 0)
    step = step_years / 2**halvings
    powers = np.empty((len(_JUMPS), size, size))
    powers[0] = np.eye(size)
    powers[1] = np.maximum(powers[0] + rates / fastest, 0)
    for jumps in _JUMPS[2:]:
        np.matmul(powers[jumps - 1], powers[1], out=powers[jumps])
    poisson = np.exp(-fastest * step) * (fastest * step) ** _JUMPS / _FACTORIALS
    by_jumps = powers * poisson[:, None, None]
    halves = []
    for _ in range(halvings):
        halves.append(halves[-1] @ halves[-1] if halves else by_jumps.sum(axis=0))
    for half in reversed(halves):
        start, end = moves.nonzero()
        middle = _shared_out(moves[start, end], half[start] * half.T[end], random)
        moves = (_by_row(start, middle, size) + _by_row(end, middle, size).T).astype(np.int64)
    jumps, steps_in_grade = _walk(moves, by_jumps, powers, random)
    return jumps, steps_in_grade * step


def _walk(
    moves: Counts, by_jumps: Array, powers: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    size = len(moves)
    start, end = moves.nonzero()
    # waiting[n, i, j] paths are in grade i with n jumps to go to j. A path of n jumps in all spends
    # 1 / (n + 1) of the step in each place; `stays` sums that over the same paths.
    waiting = np.zeros(by_jumps.shape)
    waiting[:, start, end] = _shared_out(moves[start, end], by_jumps[:, start, end].T, random).T
    stays = waiting / (_JUMPS + 1)[:, None, None]
    jumps = np.zeros((size, size))
    for left in range(int(waiting.nonzero()[0].max()), 1, -1):
        here, goal = waiting[left].nonzero()
        paths = waiting[left, here, goal]
        went = _shared_out(
            paths.astype(np.int64), powers[1, here] * powers[left - 1].T[goal], random
        )
        jumps += _by_row(here, went, size)
        waiting[left - 1] += _by_row(goal, went, size).T
        stays[left - 1] += _by_row(goal, went * (stays[left, here, goal] / paths)[:, None], size).T
    # The last jump can only be to the destination.
    jumps += waiting[1]
    np.fill_diagonal(jumps, 0)
    return jumps, stays.sum(axis=(0, 2)) + stays[1].sum(axis=0)


def _shared_out(counts: Counts, weights: Array, random: np.random.Generator) -> Counts:
    return random.multinomial(counts, weights / weights.sum(axis=1, keepdims=True))


def _by_row(rows: NDArray[np.intp], values: Counts | Array, size: int) -> Array:
    """Sum the rows of `values` that have the same number in `rows`."""
    return np.eye(size)[rows].T @ values
