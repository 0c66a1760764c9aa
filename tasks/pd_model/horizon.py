"""The chances of one segment's profiles, step by step to the end of their lives.

A run asks for the same recursions many times over, so they are remembered.
"""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from functools import cache

import numpy as np
from scipy import sparse

from ..measures import Array
from .chain import Chain, Event, states_of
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
_Kept = tuple[np.ndarray, Array]
_NOTHING = np.empty(0)


class _Memory:
    """Forgets what has gone unused for longest."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, _Kept] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def recall(self, key: Hashable) -> _Kept:
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
            return self._kept.get(key, (_NOTHING, _NOTHING))

    def remember(self, key: Hashable, logs: np.ndarray, reached: Array) -> _Kept:
        with self._lock:
            self._bytes += logs.nbytes - self._kept.pop(key, (_NOTHING,))[0].nbytes
            self._kept[key] = logs, reached
            while self._bytes > _REMEMBERED_BYTES:
                self._bytes -= self._kept.popitem(last=False)[1][0].nbytes
        return logs, reached


_memory = _Memory()


class Chains:
    """Those of one segment and circle of ranks, for one event."""

    def __init__(self, model: Model, segment: int, ranks: range, event: Event) -> None:
        self.model, self.ranks, self.key = model, ranks, (model.digest, segment, ranks, event)
        self.event: Event = event
        self.chain = cache(lambda *scores: Chain(model, segment, scores, ranks))

    def by_step(
        self, scores: Array, states: Indexes, paths: Sequence[list[float]], steps: int
    ) -> Array:
        """The chance of the event by path, step and profile, which is a driver score and a state.

        Long-run chances come from the recursion. A path multiplies them by a ratio that changes
        slowly with the score and with time, so it is worked out at some scores and some steps.
        """
        found, every = np.empty((len(paths), steps, len(states))), np.arange(steps)
        kept, distinct = _steps_kept(steps - 1), np.unique(scores).tolist()
        long_run = np.empty((len(kept), len(states)))
        for score, logs in zip(distinct, self._steady(distinct, kept), strict=True):
            rows = scores == score
            long_run[:, rows] = logs.take(states[rows], axis=1)
        wholes, places, weights = _parabolas(scores)
        places = places * states_of(self.model, self.ranks).size + states
        long_run = _between(long_run, kept, every)
        for chances, path in zip(found, paths, strict=True):
            logs = long_run
            if path:
                known = _steps_of_path(path, steps)
                ratios = self._ratios(wholes, path, known)
                own = np.einsum("kwp,wp->kp", ratios.take(places, axis=1), weights)
                logs = np.add(_between(own, known, every), long_run, out=chances)
            np.exp(logs, out=chances)
        return found

    def _steady(self, scores: Sequence[float], kept: Indexes) -> list[np.ndarray]:
        """A longer horizon serves a shorter one, and a shorter one is carried on."""
        found = {score: _memory.recall((*self.key, score)) for score in scores}
        for done in {len(logs) for logs, _ in found.values() if len(logs) < len(kept)}:
            alike = [score for score in scores if len(found[score][0]) == done]
            start = np.concatenate([found[score][1] for score in alike]) if done else None
            steps = kept[done:] - (kept[done - 1] if done else 0)
            more = self.chain(*alike).steady(self.model.long_run_z, steps, self.event, start)
            for score, own in zip(alike, np.hsplit(more, len(alike)), strict=True):
                logs = np.vstack([found[score][0], _logs(own)]) if done else _logs(own)
                found[score] = _memory.remember((*self.key, score), logs, own[-1].copy())
        return [found[score][0][: len(kept)] for score in scores]

    def _ratios(self, scores: Sequence[float], path: list[float], at: Indexes) -> np.ndarray:
        """By step, and then by score and state. Only the steps that it lacks are worked out."""
        keys = {score: (*self.key, score, tuple(path)) for score in scores}
        found, walked = {x: _memory.recall(key)[0] for x, key in keys.items()}, path[: at[-1] + 1]
        for done in {len(own) for own in found.values() if len(own) < len(at)}:
            alike, more = [score for score in scores if len(found[score]) == done], at[done:]
            logs = np.hstack(self._steady(alike, kept := _steps_kept(at[-1])))
            later = np.exp(_between(logs, kept, more[more >= len(walked)] - len(walked)))
            ratios = _logs(self.chain(*alike).along(walked, more, later, self.event))
            ratios = (ratios - _between(logs, kept, more)).astype(np.float32)
            for score, own in zip(alike, np.hsplit(ratios, len(alike)), strict=True):
                found[score] = np.vstack([found[score], own]) if done else own.copy()
                _memory.remember(keys[score], found[score], _NOTHING)
        return np.hstack([found[score][: len(at)] for score in scores])


def _parabolas(scores: Array) -> tuple[list[float], Indexes, Array]:
    """The whole scores that the others are interpolated from, and for each its three and their
    weights."""
    middles = np.sign(scores) * (np.ceil(np.abs(scores)) - 1) + 0.0
    x = scores - middles
    weights = np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2])
    three = middles + np.array([[-1], [0], [1]])
    wholes = np.unique(three[weights != 0])
    return wholes.tolist(), np.searchsorted(wholes, three).clip(max=len(wholes) - 1), weights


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
    if np.array_equal(at[: len(steps)], steps):
        return values[: len(steps)].astype(float, copy=False)
    place = np.interp(steps, at, np.arange(len(at)))
    low, share = place.astype(int), place % 1
    weights = sparse.csr_array(
        (
            np.c_[1 - share, share].ravel(),
            np.c_[low, low + (share > 0)].ravel(),
            np.arange(len(low) + 1) * 2,
        ),
        shape=(len(steps), len(values)),
    )
    return weights @ values
