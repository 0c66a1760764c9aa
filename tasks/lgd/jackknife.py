"""Sampling error, from estimates that each leave one part of the obligors out.

An obligor's months and loans stay together, so their likeness does not narrow the interval. An
array of replicas has the estimate from all the data first, then one for each part left out.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..measures import Array

PARTS = 40
# The standard deviation allowed for a share of which a segment's own defaults say nothing.
UNKNOWN = 0.25


def places(counts: pl.DataFrame, segments: Sequence[str]) -> np.ndarray:
    return counts["segment"].cast(pl.Enum(segments)).to_physical().to_numpy()


def replicas(
    parts: pl.Series, at: tuple[np.ndarray, ...], values: ArrayLike, shape: tuple[int, ...]
) -> Array:
    """The sums of `values` in each cell of `shape`, with a first axis of replicas."""
    sums = np.zeros((PARTS + 1, *shape))
    np.add.at(sums, (parts.to_numpy() + 1, *at), np.asarray(values))
    return np.subtract(sums.sum(axis=0), sums, out=sums)


def ratio(above: ArrayLike, below: ArrayLike) -> Array:
    """Zero where there is nothing to divide by. Callers give such a cell no weight."""
    top, bottom = np.broadcast_arrays(np.asarray(above, float), np.asarray(below, float))
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def margin(estimates: Array, borrowed: ArrayLike, confidence: float) -> Array:
    """Half an interval. `borrowed` is the share of the estimate that rests on too few defaults."""
    variance = (PARTS - 1) * estimates[1:].var(axis=0) + (UNKNOWN * np.asarray(borrowed)) ** 2
    return stdtrit(PARTS - 1, (1 + confidence) / 2) * np.sqrt(variance)
