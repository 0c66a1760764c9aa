"""How grades move from one delivery to the next, given the move between classes."""

import numpy as np

from ..measures import Array
from .model import directions, numbered
from .odds import Rows

# As many moves as this of what a thin row leans on are added to it.
_LEAN = 2.0
_ROUNDS, _TILT_SPREAD = 25, 0.5


def fit_migration(cells: Rows, classes: int, grades: int) -> tuple[Array, tuple[float, float]]:
    """`Model.migration` and `Model.tilt`. A grade that nobody held is kept."""
    stay = cells["move"] < classes
    period, some = numbered(cells["like"][stay]) if stay.any() else np.empty((2, 0), np.intp)
    z = cells["z"][stay][some]
    shape = (len(z), classes, classes, grades, grades)
    places = (cells[name][stay] for name in ("arrears", "move", "rank", "to_rank"))
    at = np.ravel_multi_index((period, *places), (len(z) or 1, *shape[1:]))
    counts = np.bincount(at, cells["weight"][stay], np.prod(shape)).astype(float).reshape(shape)
    pooled = counts.sum(axis=0)
    book = _shares(pooled.sum(axis=(0, 1)) + np.eye(grades) * 1e-6)
    pooled += _LEAN * book
    matrix, tilt = _shares(pooled), np.zeros(2)
    if grades < 3 or len(z) < 2:
        return matrix, (0.0, 0.0)
    masks, held = np.array(directions(grades)), counts.sum(axis=-1, keepdims=True)
    for _ in range(_ROUNDS):
        factors = np.exp(np.multiply.outer(z, np.tensordot(tilt, masks, 1)))[:, None, None]
        expected = held * _shares(matrix * factors)
        for side, mask in enumerate(masks):
            seen, due = (each[..., mask].sum(axis=(1, 2, 3)) for each in (counts, expected))
            centred = z - np.sum(due * z) / max(due.sum(), 1e-12)
            slope = np.sum(centred * (seen - due)) - tilt[side] / _TILT_SPREAD**2
            tilt[side] += slope / (np.sum(due * centred**2) + 1 / _TILT_SPREAD**2)
        fitted = expected.sum(axis=0) + _LEAN * matrix
        matrix = _shares(matrix * pooled / np.where(fitted > 0, fitted, 1))
    return matrix, (float(tilt[0]), float(tilt[1]))


def _shares(counts: Array) -> Array:
    return counts / counts.sum(axis=-1, keepdims=True)
