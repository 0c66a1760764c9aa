"""Telling what a move's rate owes to the age of the loans from what it owes to the month."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..measures import Array

# With fewer moves than this, one rate serves for all ages and months.
FEWEST_TO_SPLIT = 30
_MONTHLY_UP_TO = 121
# The precision of a month's effect while the ages are fitted: a standard deviation of a third.
_SHRINKAGE = 9


@dataclass(frozen=True)
class Seasoning:
    """A move's chance is `p + effect p (1 - p)`, with p its rate at that age.

    `bands` gives each age's band, and `rates` and `trials` are by band. `effects` and their
    `weights`, the inverse of their sampling variances, are by month.
    """

    bands: NDArray[np.intp]
    rates: Array
    trials: Array
    effects: Array
    weights: Array


def fit_seasoning(events: Array, trials: Array) -> Seasoning:
    """Both are by month and age. The last age is the unknown one, which borders on no other."""
    bands = np.zeros(events.shape[1], dtype=np.intp)
    if min(events.sum(), (trials - events).sum()) >= FEWEST_TO_SPLIT:
        exposure = _balanced(events, trials, pull=2)[1]
        bands[:-1] = _bands(events[:, :-1].sum(axis=0), exposure[:-1])
        if min(events[:, -1].sum(), events[:, :-1].sum()) >= FEWEST_TO_SPLIT / 3:
            bands[-1] = bands[-2] + 1
        else:
            bands[-1] = bands[-2]
    starts = np.flatnonzero(np.diff(bands, prepend=-1))
    events, trials = (np.add.reduceat(part, starts, axis=1) for part in (events, trials))
    rates = events.sum(axis=0) / np.maximum(trials.sum(axis=0), 1e-9)
    if len(starts) > 1:
        rates = _balanced(events, trials, pull=0)[0]
    weights = trials @ (rates * (1 - rates))
    effects = (events.sum(axis=1) - trials @ rates) / np.maximum(weights, 1e-9)
    return Seasoning(bands, rates, trials.sum(axis=0), effects, weights)


def _balanced(events: Array, trials: Array, *, pull: float) -> tuple[Array, Array]:
    """Each age's rate, and its trials counted as if every month were average.

    Months and ages are fitted in turn, months first: where the two cannot be told apart, as in a
    single cohort, the change goes to the months, whose future is uncertain. `pull` is the number of
    events with which each age is drawn to the overall rate.
    """
    by_month, by_age, plain = events.sum(axis=1), events.sum(axis=0), trials.sum(axis=0)
    overall = by_age.sum() / plain.sum()
    rates, exposure = np.full(len(plain), overall), plain
    for _ in range(8):
        weights = trials @ (rates * (1 - rates))
        effects = (by_month - trials @ rates) / (weights + _SHRINKAGE)
        effects = np.maximum(effects - effects @ weights / max(weights.sum(), 1e-9), -0.95)
        exposure = plain + (1 - rates) * (effects @ trials)
        rates = np.minimum((by_age + pull) / np.maximum(exposure + pull / overall, 1e-9), 1)
    return rates, exposure


def _bands(events: Array, exposure: Array) -> NDArray[np.intp]:
    """The runs of ages with one rate that are best by the Bayesian information criterion.

    The search is exact (optimal partitioning), so it finds a single age, such as a loan's term.
    """
    ages = np.flatnonzero(exposure > 0)
    cuts = ages[(ages <= _MONTHLY_UP_TO) | (ages % 12 < 2)]
    bands = np.zeros(len(events), dtype=np.intp)
    if len(cuts) < 2:
        return bands
    count, size = (
        np.append(0, np.cumsum(np.add.reduceat(part, [0, *cuts[1:]])))
        for part in (events, exposure)
    )
    inside = np.maximum(count[:, None] - count, 0)
    gain = special.xlogy(inside, inside / np.maximum(size[:, None] - size, 1e-9))
    best, before = np.zeros(len(count)), np.zeros(len(count), dtype=int)
    gain -= np.log(len(cuts)) + 1
    for end in range(1, len(count)):
        options = best[:end] + gain[end, :end]
        before[end] = start = options.argmax()
        best[end] = options[start]
    start = before[-1]
    while start:
        bands[cuts[start] :] += 1
        start = before[start]
    return bands
