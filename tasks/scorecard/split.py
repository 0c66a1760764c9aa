"""The hold-out: no obligor and no profile is on both sides, and row order changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...schemas.errors import InputError
from ..measures import Array
from .columns import Column, Indexes, Mask

Hashes = NDArray[np.uint64]
_FEWEST_PROFILES = 50


@dataclass(frozen=True)
class Split:
    """Row positions, in an order set by the rows' content.

    `straddling` rows are in the latest months but share an obligor or profile with an earlier row,
    so they are on neither side. `test_groups` numbers the obligor or profile of each test row.
    """

    train: Indexes
    test: Indexes
    straddling: int = 0
    first_test_month: int | None = None
    test_groups: Indexes | None = None


def profiles_of(columns: Sequence[Column]) -> Hashes:
    """A 64-bit hash of each row's values (the SplitMix64 finaliser, chained)."""
    hashes = np.zeros(len(columns[0].values), dtype=np.uint64)
    for column in columns:
        hashes += np.where(np.isnan(column.values), np.inf, column.values).view(np.uint64)
        hashes += np.uint64(0x9E3779B97F4A7C15)
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            hashes ^= hashes >> np.uint64(shift)
            hashes *= np.uint64(multiplier)
        hashes ^= hashes >> np.uint64(31)
    return hashes


def tell_apart(profiles: Hashes) -> bool:
    """Whether equal profiles can mean the same applicant. With a few coarse columns they cannot."""
    ordered = np.sort(profiles)
    distinct = 1 + np.count_nonzero(ordered[1:] != ordered[:-1])
    return bool(distinct >= min(_FEWEST_PROFILES, len(profiles) / 2))


def groups_of(order: Indexes, links: Sequence[Array | Hashes]) -> Indexes:
    """Number the sets of rows that any chain of equal links joins. NaN links nothing.

    Rows are given and numbered in `order`.
    """
    rows = len(order)
    starts, ends = [np.arange(0)], [np.arange(0)]
    for link in links:
        values = link[order]
        by_value = np.argsort(values, kind="stable")
        same = values[by_value[1:]] == values[by_value[:-1]]
        starts.append(by_value[:-1][same])
        ends.append(by_value[1:][same])
    pairs = (np.concatenate(starts), np.concatenate(ends))
    graph = coo_array((np.ones(len(pairs[0])), pairs), shape=(rows, rows))
    return connected_components(graph, directed=False)[1]


def at_random(
    order: Indexes, groups: Indexes, profiles: Hashes, bad: Mask, *, share: float, seed: int
) -> Split:
    """Draw whole groups until the hold-out has its share of the bad loans, then of the good.

    `order` sorts the profiles. A group's turn comes from the seed and its first profile, so next
    month's run holds out much the same applicants, and its figures do not jump with a new draw.
    """
    bads = np.bincount(groups, weights=bad[order])
    goods = np.bincount(groups) - bads
    ordered, firsts = profiles[order], np.unique(groups, return_index=True)[1]
    repeats = firsts - np.searchsorted(ordered, ordered[firsts])
    parts = (np.full(len(firsts), seed), ordered[firsts], repeats)
    drawn = np.argsort(profiles_of([Column(part.astype(float)) for part in parts]), kind="stable")
    held = np.zeros(len(bads), dtype=bool)
    # A group too large for the hold-out would crowd every other out of it.
    drawn = drawn[(bads + goods)[drawn] <= max(share * len(order) / 2, 1)]
    for sizes, pool in ((bads, drawn[bads[drawn] > 0]), (goods, drawn[bads[drawn] == 0])):
        wanted = share * sizes.sum() - sizes[held].sum()
        held[pool[np.cumsum(sizes[pool]) - sizes[pool] / 2 < wanted]] = True
    return Split(order[~held[groups]], order[held[groups]], test_groups=groups[held[groups]])


def by_time(order: Indexes, groups: Indexes, months: Array, *, share: float) -> Split:
    """Hold out the latest whole months that come nearest to the share."""
    months = months[order]
    distinct, counts = np.unique(months, return_counts=True)
    if len(distinct) < 2:
        raise InputError(
            "A split by time needs applications from at least two months. "
            'Name another time column, or use split = "random".'
        )
    from_each_on = 1 - np.cumsum(counts)[:-1] / len(months)
    first = distinct[1:][np.argmin(np.abs(from_each_on - share))]
    late = months >= first
    seen_early = np.bincount(groups, weights=~late)[groups] > 0
    straddling = int((late & seen_early).sum())
    return Split(order[~late], order[~seen_early], straddling, int(first), groups[~seen_early])
