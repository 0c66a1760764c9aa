"""Keeping PDs in order: a later class or a worse grade is no safer, unless the data insist."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import logit

from ..measures import Array
from .chain import Chain, states_of
from .model import BANDS, HISTORIES, Indexes, Model, last_band
from .odds import BEYOND_DOUBT, Rows
from .terms import Arrears

_BY_DAYS = (Arrears.DAYS_1, Arrears.DAYS_31, Arrears.DAYS_61, Arrears.DAYS_91)
_ROUNDS, _SLACK, _LONGEST_STRIDE = 30, 1e-6, 0.5
_SEGMENTS_AT_ONCE = 8


def put_in_order(
    model: Model, cells: Rows, reversed_ranks: Collection[int]
) -> tuple[Model, list[tuple[int, int, int]]]:
    """Shift the odds of worsening until 12-month PDs are in order, and name the classes left out.

    Of two classes, the one with less evidence gives way. Of two grades, the worse is raised.
    """
    model = replace(model, base=model.base.copy(), grade=model.grade.copy())
    names, classes = list(model.classes), len(model.classes)
    late = [names.index(name) for name in _BY_DAYS if name in names]
    pairs = [*((0, later) for later in range(1, classes)), *pairwise(late)]
    arrears, history, band = np.indices((classes, len(HISTORIES), len(BANDS)))
    last = np.array([[last_band(name, h) for h in range(len(HISTORIES))] for name in names])
    own = np.minimum(band, last[..., None])
    shape, at = (len(model.segments) + 1, *own.shape), (cells["arrears"], cells["history"])
    place = np.ravel_multi_index((cells["segment"], *at, own[*at, cells["band"]]), shape)
    held = np.bincount(place, cells["weight"], np.prod(shape)).reshape(shape)
    held[-1] = held.sum(axis=0)
    ranks = np.flatnonzero(np.bincount(cells["rank"], minlength=len(model.grades) + 1))
    free = np.isin(np.arange(len(model.grades) + 1), [0, 1, *reversed_ranks])
    places = states_of(model).places(
        arrears[..., None],
        history[..., None],
        np.take(BANDS, band)[..., None],
        np.arange(len(free)),
    )
    seen, steps = held[:, arrears, history, own] + 1e-9, np.arange(12 // model.step)
    early, later = np.array(pairs, int).reshape(-1, 2).T
    # The current class is nearly all of the book, so it never gives way.
    yields = (seen[:, early] < seen[:, later]) & (early > 0)[:, None, None]
    exempt = np.zeros(yields.shape, bool)
    for first in range(0, len(seen), _SEGMENTS_AT_ONCE):
        segments = np.arange(len(seen))[first : first + _SEGMENTS_AT_ONCE]
        for turn in range(_ROUNDS):
            pds = Chain(model, segments).steady(0.0, steps).sum(axis=0)
            pds = pds.reshape(len(segments), -1).take(places, axis=1).clip(1e-12, 1 - 1e-9)
            if not turn:
                mean, n = pds[..., ranks].mean(axis=-1), seen[segments]
                a, b = mean[:, early], mean[:, later]
                error = np.sqrt(a * (1 - a) / n[:, early] + a * (1 - a) / n[:, later])
                exempt[segments] = a - b > BEYOND_DOUBT * error
            odds, shift = logit(pds), np.zeros(pds.shape[:-1])
            gap = (odds[:, early] - odds[:, later])[..., ranks].max(axis=-1)
            gap = _stride(gap * ~exempt[segments])
            for pair, (one, other) in enumerate(pairs):
                shift[:, one] -= gap[:, pair] * yields[segments, pair]
                shift[:, other] += gap[:, pair] * ~yields[segments, pair]
            gaps = _stride(-np.diff(odds, prepend=0).min(axis=(2, 3)) * ~free)
            unsettled = shift.any(axis=(1, 2, 3)) | gaps.any(axis=(1, 2))
            _shift(model, segments, _alike_beyond(shift, last), gaps)
            if not len(segments := segments[unsettled]):
                break
    left_out = np.argwhere(exempt.any(axis=(2, 3))).tolist()
    return model, sorted({(segment, *pairs[pair]) for segment, pair in left_out})


def _alike_beyond(shift: Array, last: Indexes) -> Array:
    """From the last band of a class and history on, every band gets the largest of their shifts."""
    beyond = np.arange(len(BANDS)) >= last[..., None]
    largest = np.where(beyond, np.abs(shift), -1).argmax(axis=-1, keepdims=True)
    return np.where(beyond, np.take_along_axis(shift, largest, axis=-1), shift)


def _shift(model: Model, segments: Indexes, base: Array, grade: Array) -> None:
    classes = len(model.classes)
    for each in range(classes):
        worse = slice(each + 1, classes + 1)
        model.base[segments, each, worse] += base[:, each, None]
        model.grade[segments, each, worse] += grade[:, each, None]


def _stride(gap: np.ndarray) -> np.ndarray:
    return np.where(gap > _SLACK, np.minimum(gap + 0.01, _LONGEST_STRIDE), 0).round(6)
