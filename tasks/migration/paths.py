"""Drawing the unseen paths between observations, for whole cells of the count matrix at once.

By uniformisation (Hobolth and Stone, 2009), a path is a Poisson number of jumps of a discrete chain
that may also jump in place. Obligors who share a grade, a destination and a number of jumps to go
are alike, so one multinomial draw moves them all, and the cost barely depends on how many they are.
"""

import math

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

    The first axis of every array is the chain. Grades and jumps are drawn exactly. Within a short
    step, the time between jumps is taken at its mean given them, which spares a draw for each
    obligor.
    """
    fastest = max(-rates.diagonal(0, 1, 2).min(), 1e-12)
    halvings = max(int(np.ceil(np.log2(fastest * step_years / _JUMPS_IN_A_STEP))), 0)
    step = step_years / 2**halvings
    powers = np.empty((len(_JUMPS), *rates.shape))
    powers[0] = np.eye(rates.shape[1])
    powers[1] = np.maximum(powers[0] + rates / fastest, 0)
    for jumps in _JUMPS[2:]:
        np.matmul(powers[jumps - 1], powers[1], out=powers[jumps])
    poisson = np.exp(-fastest * step) * (fastest * step) ** _JUMPS / _FACTORIALS
    by_jumps = powers * poisson[:, None, None, None]
    halves = []
    for _ in range(halvings):
        halves.append(halves[-1] @ halves[-1] if halves else by_jumps.sum(axis=0))
    for half in reversed(halves):
        chain, start, end = cells = moves.nonzero()
        middle = _shared_out(moves[cells], half[chain, start] * half[chain, :, end], random)
        there, on = (_by_row(chain, rows, middle, rates.shape) for rows in (start, end))
        moves = (there + on.mT).astype(np.int64)
    jumps, steps_in_grade = _walk(moves, by_jumps, powers, random)
    return jumps, steps_in_grade * step


def _walk(
    moves: Counts, by_jumps: Array, powers: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    shape, cells = moves.shape, moves.nonzero()
    # waiting[n, c, i, j] paths are in grade i with n jumps to go to j. A path of n jumps in all
    # spends 1 / (n + 1) of the step in each place; `stays` sums that over the same paths.
    waiting = np.zeros(by_jumps.shape)
    waiting[:, *cells] = _shared_out(moves[cells], by_jumps[:, *cells].T, random).T
    stays = waiting / (_JUMPS + 1)[:, None, None, None]
    jumps = np.zeros(shape)
    for left in range(int(np.flatnonzero(waiting.any(axis=(1, 2, 3)))[-1]), 1, -1):
        chain, here, goal = cells = waiting[left].nonzero()
        paths, chances = (
            waiting[left][cells],
            powers[1, chain, here] * powers[left - 1, chain, :, goal],
        )
        went = _shared_out(paths.astype(np.int64), chances, random)
        jumps += _by_row(chain, here, went, shape)
        waiting[left - 1] += _by_row(chain, goal, went, shape).mT
        stayed = went * (stays[left][cells] / paths)[:, None]
        stays[left - 1] += _by_row(chain, goal, stayed, shape).mT
    # The last jump can only be to the destination.
    jumps = (jumps + waiting[1]) * (1 - powers[0])
    return jumps, stays.sum(axis=(0, 3)) + stays[1].sum(axis=1)


def _shared_out(counts: Counts, weights: Array, random: np.random.Generator) -> Counts:
    return random.multinomial(counts, weights / weights.sum(axis=1, keepdims=True))


def _by_row(chains: Counts, rows: Counts, values: Counts | Array, shape: tuple[int, ...]) -> Array:
    """Sum the rows of `values` that have the same chain and number in `rows`."""
    places = ((chains * shape[1] + rows) * shape[2])[:, None] + np.arange(shape[2])
    sums = np.bincount(places.ravel(), values.ravel(), math.prod(shape))
    return np.asarray(sums, float).reshape(shape)
