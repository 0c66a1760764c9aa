"""The chances of one segment's profiles, step by step to the end of their lives.

A run asks for the same recursions many times over, so they are remembered.
"""

import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache

import numpy as np

from ..measures import Array
from .chain import Chain, Event
from .model import Indexes, Model

# Chances change smoothly after the first steps, so only some of the later ones are kept.
_ALL_KEPT, _THEN_EVERY = 72, 12
# The effect of a path is worked out at every step of its first year, and until it has run straight
# for as many steps as it is then sampled at. After its end it is at these, and then every 120.
_FIRST_STEPS, _STRAIGHT = 12, 4
_AFTER = (0, 2, 5, 12, 24, 60)
_TINY = 1e-300
_REMEMBERED_BYTES = 250 << 20
# Logarithms by step and state, and the exact chances from which a recursion can go on.
_Kept = tuple[np.ndarray, Array | None]
_remembered: dict[Hashable, _Kept] = {}
_lock = threading.Lock()


def chances_by_step(
    model: Model,
    segment: int,
    profiles: tuple[Array, Indexes],
    paths: Sequence[list[float]],
    steps: int,
    event: Event,
) -> Array:
    """The chance of the event by path, step and profile, which is a driver score and a state.

    Long-run chances come from the recursion. A path multiplies them by a ratio that changes slowly
    with the score and with time, so it is worked out at some scores and some steps.
    """
    (scores, states), own, every = profiles, (model.digest, segment, event), np.arange(steps)
    chain = cache(lambda score: Chain(model, segment, score))

    def steady(score: float, last: int) -> tuple[np.ndarray, Indexes]:
        def work(logs: np.ndarray, reached: Array | None) -> _Kept:
            start = kept[len(logs) - 1] if len(logs) else 0
            more = chain(score).steady(model.long_run_z, kept[len(logs) :] - start, event, reached)
            return np.vstack([logs, _logs(more)]) if len(logs) else _logs(more), more[-1].copy()

        kept = _steps_kept(last)
        return _recall((*own, score), work, len(kept)), kept

    def ratio(score: float, path: list[float], at: Indexes) -> np.ndarray:
        def work(*_: object) -> _Kept:
            logs, walked = steady(score, at[-1]), path[: at[-1] + 1]
            later = np.exp(_between(*logs, at[at >= len(walked)] - len(walked)))
            found = _logs(chain(score).along(walked, at, later, event))
            return np.ascontiguousarray(found - _between(*logs, at), np.float32), None

        return _recall((*own, score, tuple(path)), work, len(at))

    found = np.zeros((len(paths), steps, len(states)))
    for logs, path in zip(found, paths, strict=True):
        if path:
            known = _steps_of_path(path, steps)
            ratios = np.zeros((len(known), len(states)))
            for score, rows, weights in _parabolas(scores):
                ratios[:, rows] += ratio(score, path, known).take(states[rows], axis=1) * weights
            logs += _between(ratios, known, every)
    kept = _steps_kept(steps - 1)
    long_run = np.empty((len(kept), len(states)))
    for score in np.unique(scores).tolist():
        rows = scores == score
        long_run[:, rows] = steady(score, steps - 1)[0].take(states[rows], axis=1)
    found += _between(long_run, kept, every)
    return np.exp(found, out=found)


def _parabolas(scores: Array) -> Iterator[tuple[float, Indexes, Array]]:
    """Each whole score that others are interpolated from, their rows and its weight in them."""
    middles = np.sign(scores) * (np.ceil(np.abs(scores)) - 1) + 0.0
    x = scores - middles
    for side, weights in ((-1, x * (x - 1) / 2), (0, 1 - x * x), (1, x * (x + 1) / 2)):
        for middle in np.unique(middles[weights != 0]).tolist():
            rows = np.flatnonzero((middles == middle) & (weights != 0))
            yield middle + side, rows, weights[rows]


def _recall(key: Hashable, work: Callable[..., _Kept], rows: int) -> np.ndarray:
    """A longer horizon serves a shorter one, and `work` is given a shorter one to carry on."""
    with _lock:
        found = _remembered.pop(key, (np.empty(0), None))
    if grown := len(found[0]) < rows:
        found = work(*found)
    with _lock:
        _remembered[key] = found
        while grown and sum(logs.nbytes for logs, _ in _remembered.values()) > _REMEMBERED_BYTES:
            del _remembered[next(iter(_remembered))]
    return found[0][:rows]


def _logs(chances: Array) -> np.ndarray:
    logs = chances + _TINY
    return np.log(logs, out=logs).astype(np.float32)


def _steps_kept(last: int) -> Indexes:
    later = np.arange(_ALL_KEPT, last + _THEN_EVERY * (last >= _ALL_KEPT), _THEN_EVERY)
    return np.append(np.arange(min(last + 1, _ALL_KEPT)), later)


def _steps_of_path(path: list[float], steps: int) -> Indexes:
    bends = np.flatnonzero(np.abs(np.diff(path, 2)) > 1e-9) + 2
    step = np.arange(len(path))
    turning = np.isin(step, np.add.outer(bends, np.arange(-1, _STRAIGHT)))
    inside = step[turning | (step < _FIRST_STEPS) | (step % _STRAIGHT == 0) | (step == step[-1])]
    at = np.append(inside, len(path) + np.array([*_AFTER, *range(120, steps + 120, 120)]))
    return at[: np.searchsorted(at, steps - 1) + 1]


def _between(values: np.ndarray, at: Indexes, steps: Indexes) -> Array:
    place = np.interp(steps, at, np.arange(len(at)))
    low, share = place.astype(int), (place % 1)[:, None]
    found = np.diff(values, axis=0, append=values[-1:])[low] * share
    found += values[low]
    return found
