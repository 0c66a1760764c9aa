"""Counting and ordering millions of rows by small whole numbers.

A row's keys are packed into one number, which NumPy sorts several times as fast as Polars or DuckDB
group or sort the keys themselves. All else is done a block at a time, within the processor's cache.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

Columns = Mapping[str, np.ndarray]
# From a block of rows, those to count, and which of them unless all.
Choice = Callable[[Columns], tuple[Columns, np.ndarray | None]]
# `map`, or that of a pool of threads.
Map = Callable[..., Iterator[Any]]
ROWS_IN_CACHE = 1 << 16
_BITS = 63


class Packing:
    """For rows whose columns stay within the least and the greatest of these values."""

    def __init__(self, spans: Columns) -> None:
        ends = {k: (int(x.min()), int(x.max())) if len(x) else (0, 0) for k, x in spans.items()}
        self.kinds = {name: values.dtype for name, values in spans.items()}
        self.parts = [(name, low, (high - low).bit_length()) for name, (low, high) in ends.items()]
        self.fits = sum(width for *_, width in self.parts) <= _BITS

    def sorted(self, rows: Columns, chosen: Choice | None = None, each: Map = map) -> np.ndarray:
        """The keys of the rows, or of what is `chosen` from each block of them.

        Each half of the work is a call for `each`.
        """
        keys = np.empty(count := max(map(len, rows.values())), np.int64)
        halves = (0, count // 2), (count // 2, count)
        first, second = each(lambda ends: self._pack(rows, chosen, keys, *ends), halves)
        if first < count // 2:
            keys[first : first + second] = keys[count // 2 :][:second]
        keys = keys[: first + second]
        if each is map or len(keys) < ROWS_IN_CACHE:
            keys.sort()
        else:
            keys.partition(len(keys) // 2)
            list(each(np.ndarray.sort, np.split(keys, [len(keys) // 2])))
        return keys

    def _pack(
        self, rows: Columns, chosen: Choice | None, keys: np.ndarray, start: int, stop: int
    ) -> int:
        """Write the keys of these rows from `start` on, and say how many there are."""
        varying, filled = [part for part in self.parts if part[2]], start
        # Sums may wrap round on the way, and so does this one.
        least = np.zeros(1, np.int64)
        for _, low, width in varying:
            least = (least << width) + low
        for at in range(start, stop, ROWS_IN_CACHE):
            some = {name: x[at : min(at + ROWS_IN_CACHE, stop)] for name, x in rows.items()}
            some, where = chosen(some) if chosen else (some, None)
            block = np.zeros(len(some[self.parts[0][0]]), np.int64)
            for name, _, width in varying:
                block <<= width
                block += some[name]
            block = block if where is None else block.compress(where)
            np.subtract(block, least, out=keys[filled : (filled := filled + len(block))])
        return filled - start

    def unpacked(self, keys: np.ndarray) -> dict[str, np.ndarray]:
        found = {name: np.empty(len(keys), kind) for name, kind in self.kinds.items()}
        for start in range(0, len(keys), ROWS_IN_CACHE):
            rest = keys[(rows := slice(start, start + ROWS_IN_CACHE))].copy()
            for name, low, width in reversed(self.parts):
                found[name][rows] = (rest & (1 << width) - 1) + low if width else low
                rest >>= width
        return found

    def tally(self, rows: Columns, chosen: Choice | None = None, each: Map = map) -> Columns:
        """The distinct rows in order, each with how many `operations` it stands for."""
        starts = np.flatnonzero(changes(keys := self.sorted(rows, chosen, each)))
        return self.unpacked(keys.take(starts)) | {"operations": np.diff(starts, append=len(keys))}


def tallied(rows: Columns) -> pl.DataFrame:
    """As `Packing.tally`, for any rows."""
    if (packing := Packing(rows)).fits:
        return pl.DataFrame(packing.tally(rows))
    counted = pl.DataFrame(dict(rows)).group_by(pl.all()).agg(operations=pl.len().cast(pl.Int64))
    return counted.sort(list(rows))


def changes(values: np.ndarray) -> np.ndarray:
    """Where a run of equal values starts."""
    found = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=found[1:])
    return found


def by_key(keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values of some operations, laid out for `of_each`."""
    laid = np.zeros(keys.max(initial=0) + 2, values.dtype)
    laid[keys] = values
    return laid


def of_each(operations: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each operation's value, or 0. Keys are dense, so an array beats a join."""
    return values.take(operations, mode="clip")
