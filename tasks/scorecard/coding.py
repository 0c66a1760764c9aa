"""Placing values in a feature's bins, and reading off their part of the log-odds."""

import numpy as np

from ..measures import Array
from .columns import Column, Indexes
from .model import Feature, Line

UNSEEN = -1


def bins_of(feature: Feature, column: Column) -> Indexes:
    """Each value's bin, or UNSEEN for a category, sentinel or blank that training never had."""
    values, blank = column.values, np.isnan(column.values)
    if feature.bins[0].is_range:
        positions = np.zeros(len(values), dtype=np.int8)
        # With so few edges, comparing beats a binary search several times over.
        for edge in feature.edges:
            positions += values >= edge
        positions = positions.astype(np.intp)
    else:
        known = {name: i for i, group in enumerate(feature.bins) for name in group.categories}
        text = column.as_categories()
        lookup = np.array([*(known.get(level, UNSEEN) for level in text.levels or ()), UNSEEN])
        positions = lookup[np.where(blank, -1, text.values).astype(np.intp)]
    positions[blank | np.isin(values, feature.sentinels)] = UNSEEN
    for index, group in enumerate(feature.bins):
        if group.missing:
            positions[blank] = index
        elif group.sentinel is not None:
            positions[values == group.sentinel] = index
    return positions


def effects_of(feature: Feature, column: Column, positions: Indexes) -> Array:
    """Each value's part of the log-odds. An unseen one gets the worst that training had."""
    effects, line = np.array([group.effect for group in feature.bins]), feature.line
    if line is None:
        return np.append(effects, effects.max())[positions]
    effects[1:] += line.slope * line.mean
    worst = max(line.slope * line.low, line.slope * line.high, *effects[1:])
    along = line.slope * counted(line, column.values)
    return np.where(positions == 0, along, np.append(effects, worst)[positions])


def counted(line: Line, values: Array) -> Array:
    """The numbers as the line counts them."""
    return np.clip(values, line.low, line.high) if line.capped else values


def mean_effect(feature: Feature) -> float:
    """The feature's part of the log-odds for the average training row."""
    rows, effects = np.array([(group.rows, group.effect) for group in feature.bins]).T
    along = feature.line.slope * feature.line.mean if feature.line else 0
    return float(rows @ effects / rows.sum() + along)
