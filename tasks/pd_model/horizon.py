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

# Longer horizons are rounded up to whole blocks, so that more callers share a recursion.
_SHORT_MONTHS, _BLOCK_MONTHS = 36, 60
# Steps after the end of a path at which its lasting effect is worked out, and then every 60.
_AFTER = (0, 1, 2, 4, 7, 12, 20, 36)
_TINY = 1e-30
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
    worked = steps + -steps % max(_BLOCK_MONTHS // model.step, 1) if long else steps
    own = hashlib.sha256(pickle.dumps([_plain(x) for x in vars(model).values()])).digest()

    def recalled(work: Callable[[], Array], *key: Hashable) -> np.ndarray:
        # Rounded alike whether or not it is kept, so that no result depends on what came before.
        return _recall((own, chain.segment, worked, *key) if long else None, work)

    steady = np.empty((2, steps, len(states)))
    ratios = np.zeros((len(paths), *steady.shape))
    wholes = {*np.floor(scores), *np.ceil(scores)} if any(paths) else set()
    for score in sorted({*scores, *wholes}):
        at_score = chain.at(score)
        every = recalled(partial(at_score.steady, model.long_run_z, worked), score)
        steady[..., scores == score] = every[:, :steps, states[scores == score]]
        rows = np.flatnonzero(np.abs(scores - score) < 1)
        near = 1 - np.abs(scores[rows] - score)
        for ratio, path in zip(ratios, paths, strict=True) if score in wholes else ():
            at = _steps_worked_out(len(path), worked)
            found = recalled(partial(_log_ratio, at_score, path, at, every), score, tuple(path))
            ratio[..., rows] += near * _between(found[..., states[rows]], at, steps)
    return (steady * np.exp(ratios)).transpose(1, 0, 3, 2)


def _plain(value: object) -> object:
    return value.tobytes() if isinstance(value, np.ndarray) else repr(value)


def _recall(key: Hashable | None, work: Callable[[], Array]) -> np.ndarray:
    with _lock:
        found = _remembered.pop(key, None)
    found = work().astype(np.float32) if found is None else found
    if key is not None:
        with _lock:
            _remembered[key] = found
            while sum(kept.nbytes for kept in _remembered.values()) > _REMEMBERED_BYTES:
                del _remembered[next(iter(_remembered))]
    return found


def _steps_worked_out(length: int, steps: int) -> Indexes:
    later = (length + np.array([*_AFTER, *range(60, steps + 60, 60)])).clip(max=steps - 1)
    return np.unique(np.append(np.arange(min(length, steps)), later))


def _log_ratio(chain: Chain, path: list[float], at: Indexes, steady: np.ndarray) -> Array:
    path = path[: steady.shape[1]]
    later = steady[:, at[len(path) :] - len(path)].astype(float)
    exact = chain.along(path, later)
    return np.log(exact + _TINY) - np.log(steady[:, at].astype(float) + _TINY)


def _between(values: np.ndarray, at: Indexes, steps: int) -> Array:
    place = np.interp(np.arange(steps), at, np.arange(len(at)))
    low, share = place.astype(int), (place % 1)[:, None]
    return values[:, low] * (1 - share) + values[:, np.ceil(place).astype(int)] * share
