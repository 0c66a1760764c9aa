"""Keeping PDs in order: a later class or a worse grade is no safer, unless the data insist."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import logit

from .chain import Chain, states_of
from .model import BANDS, HISTORIES, Model, last_band
from .odds import BEYOND_DOUBT, Rows
from .terms import Arrears

_BY_DAYS = (Arrears.DAYS_1, Arrears.DAYS_31, Arrears.DAYS_61, Arrears.DAYS_91)
_ROUNDS, _SLACK, _LONGEST_STRIDE = 30, 1e-6, 0.5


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
    reversed_classes = set()
    for segment, seen in enumerate(held[:, arrears, history, own] + 1e-9):
        exempt = np.zeros((len(pairs), *own.shape[1:]), bool)
        for turn in range(_ROUNDS):
            pds = Chain(model, segment).steady(0.0, np.arange(12 // model.step)).sum(axis=0)
            pds = pds[places].clip(1e-12, 1 - 1e-9)
            odds, shift = logit(pds), np.zeros(own.shape)
            for pair, (early, later) in enumerate(pairs):
                if not turn:
                    a, b = (pds[each][..., ranks].mean(axis=-1) for each in (early, later))
                    error = np.sqrt(a * (1 - a) / seen[early] + a * (1 - a) / seen[later])
                    exempt[pair] = a - b > BEYOND_DOUBT * error
                    if exempt[pair].any():
                        reversed_classes.add((segment, early, later))
                gap = _stride((odds[early] - odds[later])[..., ranks].max(axis=-1) * ~exempt[pair])
                # The current class is nearly all of the book, so it never gives way.
                yields = (seen[early] < seen[later]) & bool(early)
                shift[early] -= gap * yields
                shift[later] += gap * ~yields
            gaps = _stride(-np.diff(odds, prepend=0).min(axis=(1, 2)) * ~free)
            if not (shift.any() or gaps.any()):
                break
            for each in range(classes):
                worse = slice(each + 1, classes + 1)
                for past, end in enumerate(last[each]):
                    tail = shift[each, past, end:]
                    tail[:] = tail[np.abs(tail).argmax()]
                model.base[segment, each, worse] += shift[each]
                model.grade[segment, each, worse] += gaps[each]
    return model, sorted(reversed_classes)


def _stride(gap: np.ndarray) -> np.ndarray:
    return np.where(gap > _SLACK, np.minimum(gap + 0.01, _LONGEST_STRIDE), 0).round(6)
