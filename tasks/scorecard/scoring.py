"""Scoring a sample with fitted features. Validation and `apply` both go through here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..measures import Array, shift_between
from .coding import UNSEEN, bins_of, effects_of
from .columns import Column, Indexes, Mask
from .model import Feature, Scorecard
from .terms import PSI_READINGS, Label, Reading

_FEWEST_ROWS = 100


@dataclass(frozen=True)
class Scored:
    """Each row's linear predictor, whether it has an unseen value, and the rows in each bin.

    Each feature's counts start with that of its unseen values.
    """

    predictor: Array
    unseen: Mask
    counts: dict[str, Indexes]


def score(
    intercept: float, features: Sequence[Feature], columns: Mapping[str, Column], rows: Indexes
) -> Scored:
    predictor, unseen, counts = np.full(len(rows), intercept), np.zeros(len(rows), bool), {}
    for feature in features:
        column = columns[feature.name].take(rows)
        positions = bins_of(feature, column)
        predictor += effects_of(feature, column, positions)
        unseen |= positions == UNSEEN
        counts[feature.name] = np.bincount(positions - UNSEEN, minlength=len(feature.bins) + 1)
    return Scored(predictor, unseen, counts)


def bands_of(model: Scorecard, pd: Array, unseen: Mask) -> Indexes:
    """Positions in `Band`. A row with a value that training never had is not approved."""
    return np.where(pd >= model.decline_pd, 2, (pd >= model.approve_pd) | unseen)


def stability(model: Scorecard, scored: Scored) -> list[tuple[str, float, str]]:
    """The stability index against training, of the score's tenths and of each feature's bins."""
    tenths = np.searchsorted(model.log_odds_edges, scored.predictor, side="right")
    spread = np.bincount(tenths, minlength=len(model.log_odds_rows))
    compared = [(Label.SCORE.value, model.log_odds_rows, spread)] + [
        (feature.name, (0, *(group.rows for group in feature.bins)), scored.counts[feature.name])
        for feature in model.features
        if feature.line is None
    ]
    rows = []
    for name, before, after in compared:
        index = shift_between(before, after)
        reading = next(words for floor, words in PSI_READINGS.items() if index >= floor)
        rows.append(
            (name, index, (reading if len(tenths) >= _FEWEST_ROWS else Reading.TOO_FEW_ROWS).value)
        )
    return rows
