"""The chances of one segment's profiles, step by step to the end of their lives.

A run asks for the same recursions many times over, so the long ones are remembered.
"""

import hashlib
import pickle
import threading
from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np

from ..measures import Array
from .chain import Chain
from .model import Indexes

_SHORT_MONTHS = 36
# Chances change smoothly after the first steps, so only some of the later ones are kept.
_ALL_KEPT, _THEN_EVERY = 72, 12
# Steps after the end of a path at which its lasting effect is worked out, and then every 60.
_AFTER = (0, 1, 2, 4, 7, 12, 20, 36)
_TINY = 1e-300
_REMEMBERED_BYTES = 300 << 20
_remembered: dict[Hashable, np.ndarray] = {}
_lock = threading.Lock()


def chances_by_step(
    chain: Chain, scores: Array, states: Indexes, paths: Sequence[list[float]], steps: int
) -> Array:
    """The chances of default and of being there, by path, profile and step.

    Long-run chances come from the recursion. A path multiplies them by a ratio that changes slowly
    with the score and after the path's end, so it is worked out at whole scores and some steps.
    """
    model = chain.model
    long = steps * model.step > _SHORT_MONTHS
    own = hashlib.sha256(pickle.dumps([_plain(x) for x in vars(model).values()])).digest()

    def recalled(work: Callable[[Indexes], Array], at: Indexes, *key: Hashable) -> np.ndarray:
        return _recall((own, chain.segment, *key) if long else None, work, at)

    wholes = {*np.floor(scores), *np.ceil(scores)} if any(paths) else set()
    known = [_steps_of_path(len(path), steps) for path in paths]
    steady = np.empty((2, steps, len(states)))
    ratios = np.zeros((len(paths), *steady.shape))
    for score in sorted({*scores, *wholes}):
        at_score, rows = chain.at(score), scores == score
        kept = _steps_kept(max(steps - 1, *(at[-1] * (score in wholes) for at in known)))
        logs = recalled(partial(_log_steady, at_score), kept, score)
        steady[..., rows] = _between(logs[..., states[rows]], kept, np.arange(steps))
        rows = np.flatnonzero(np.abs(scores - score) < 1)
        near = 1 - np.abs(scores[rows] - score)
        for ratio, path, at in zip(ratios, paths, known, strict=True) if score in wholes else ():
            work = partial(_log_ratio, at_score, path, partial(_between, logs, kept))
            found = recalled(work, at, score, tuple(path))
            ratio[..., rows] += near * _between(found[..., states[rows]], at, np.arange(steps))
    return np.exp(steady + ratios).transpose(1, 0, 3, 2)


def _plain(value: object) -> object:
    return value.tobytes() if isinstance(value, np.ndarray) else repr(value)


def _recall(key: Hashable | None, work: Callable[[Indexes], Array], at: Indexes) -> np.ndarray:
    """A longer horizon serves a shorter one. All are rounded alike, whether or not kept."""
    if key is None:
        return work(at).astype(np.float32)
    with _lock:
        found = _remembered.pop(key, None)
    if found is None or found.shape[1] < len(at):
        found = work(at).astype(np.float32)
    with _lock:
        _remembered[key] = found
        while sum(kept.nbytes for kept in _remembered.values()) > _REMEMBERED_BYTES:
            del _remembered[next(iter(_remembered))]
    return found


def _steps_kept(last: int) -> Indexes:
    later = np.arange(_ALL_KEPT, last + _THEN_EVERY * (last >= _ALL_KEPT), _THEN_EVERY)
    return np.append(np.arange(min(last + 1, _ALL_KEPT)), later)


def _steps_of_path(length: int, steps: int) -> Indexes:
    at = np.append(np.arange(length), length + np.array([*_AFTER, *range(60, steps + 60, 60)]))
    return at[: np.searchsorted(at, steps - 1) + 1]


def _log_steady(chain: Chain, at: Indexes) -> Array:
    return np.log(chain.steady(chain.model.long_run_z, at) + _TINY)


def _log_ratio(
    chain: Chain, path: list[float], log_steady: Callable[[Indexes], Array], at: Indexes
) -> Array:
    path = path[: len(at)]
    later = np.exp(log_steady(at[len(path) :] - len(path)))
    return np.log(chain.along(path, later) + _TINY) - log_steady(at)


def _between(values: np.ndarray, at: Indexes, steps: Indexes) -> Array:
    place = np.interp(steps, at, np.arange(len(at)))
    low, share = place.astype(int), (place % 1)[:, None]
    return values[:, low] * (1 - share) + values[:, np.ceil(place).astype(int)] * share
