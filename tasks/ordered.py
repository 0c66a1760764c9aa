"""Spells in the order of each life, along which a value is carried from the row that set it.

That takes a fifth of the time of SQL's windows and groups.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import TypeVar

import numpy as np
import polars as pl

from .tallies import Columns, Map, Packing

T = TypeVar("T")
_ROWS_AT_ONCE = 1 << 18


def over_lives(spells: pl.DataFrame, by: int, work: Callable[[Columns], T], each: Map) -> list[T]:
    """`work` on blocks of whole lives, which the first column tells apart, as `each` maps it.

    The rows are in the order of the first `by` columns.
    """
    rows = {column.name: column.to_numpy() for column in spells}
    whole, places = Packing(rows), np.arange(len(spells), dtype=np.uint32)
    keys = {name: rows[name] for name in spells.columns[:by]}
    carried = rows if whole.fits else keys | {"": places}
    if not (packing := whole if whole.fits else Packing(carried)).fits:
        ranks = np.argsort(np.lexsort([*keys.values()][::-1]))
        carried = {spells.columns[0]: rows[spells.columns[0]], "rank": ranks, "": places}
        packing = Packing(carried)
    packed = packing.sorted(carried, each=each)
    within = sum(width for *_, width in packing.parts[1:])
    cuts = np.searchsorted(packed, packed[_ROWS_AT_ONCE::_ROWS_AT_ONCE] >> within << within)

    def of_block(ends: tuple[int, int]) -> T:
        some = packing.unpacked(packed[slice(*ends)])
        return work(some if whole.fits else taken(rows, some[""]))

    return list(each(of_block, pairwise([0, *np.unique(cuts[cuts > 0]), len(spells)])))


def latest(where: np.ndarray) -> np.ndarray:
    """The place of the last row so far where this held, or else 0."""
    return np.maximum.accumulate(np.arange(len(where)) * where)


def soonest(where: np.ndarray) -> np.ndarray:
    """The place of the next row where this holds, from each on, or else of the last."""
    return len(where) - 1 - latest(where[::-1])[::-1]


def taken(rows: Columns, places: np.ndarray) -> dict[str, np.ndarray]:
    return {name: values.take(places) for name, values in rows.items()}


def spread(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each number in each of some ranges, the range's place and the number."""
    sizes = stops - starts
    row = np.arange(len(sizes)).repeat(sizes)
    return row, np.arange(len(row)) + (stops - sizes.cumsum()).take(row)


def joined(parts: Iterable[Columns]) -> dict[str, np.ndarray]:
    first, *others = parts
    return {name: np.concatenate([first[name], *(x[name] for x in others)]) for name in first}


def merged(rows: Columns, life: str, *alike: str) -> dict[str, np.ndarray]:
    """With each run of rows that follow without a gap, and agree in these columns, as one."""
    opens = np.ones(len(rows[life]), bool)
    opens[1:] = rows["first_month"][1:] != rows["last_month"][:-1] + 1
    for name in (life, *alike):
        opens[1:] |= rows[name][1:] != rows[name][:-1]
    found = taken({x: rows[x] for x in (life, "first_month", *alike)}, np.flatnonzero(opens))
    return found | {"last_month": rows["last_month"].compress(np.roll(opens, -1))}
