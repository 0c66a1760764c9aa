"""Counting and ordering millions of rows by small whole numbers.

A row's keys are packed into one number, which NumPy sorts several times as fast as Polars or DuckDB
group or sort the keys themselves. All else is done a block at a time, within the processor's cache.
"""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import polars as pl

Columns = Mapping[str, np.ndarray]
ROWS_IN_CACHE = 1 << 16
_BITS = 63


class Packing:
    """For rows whose columns stay within the least and the greatest of these values."""

    def __init__(self, spans: Columns) -> None:
        ends = {k: (int(x.min()), int(x.max())) if len(x) else (0, 0) for k, x in spans.items()}
        self.kinds = {name: values.dtype for name, values in spans.items()}
        self.parts = [(name, low, (high - low).bit_length()) for name, (low, high) in ends.items()]
        self.fits = sum(width for *_, width in self.parts) <= _BITS

    def sorted(self, some: Iterable[tuple[Columns, np.ndarray | None]], most: int) -> np.ndarray:
        """The keys of at `most` so many rows: of each block, those chosen."""
        varying = [part for part in self.parts if part[2]]
        # Sums may wrap round on the way, and so does this one.
        least = np.zeros(1, np.int64)
        for _, low, width in varying:
            least = (least << width) + low
        keys, filled = np.empty(most, np.int64), 0
        for rows, chosen in some:
            block = np.zeros(len(rows[self.parts[0][0]]), np.int64)
            for name, _, width in varying:
                block <<= width
                block += rows[name]
            block = block if chosen is None else block.compress(chosen)
            np.subtract(block, least, out=keys[filled : (filled := filled + len(block))])
        keys[:filled].sort()
        return keys[:filled]

    def unpacked(self, keys: np.ndarray) -> dict[str, np.ndarray]:
        found = {name: np.empty(len(keys), kind) for name, kind in self.kinds.items()}
        for start in range(0, len(keys), ROWS_IN_CACHE):
            rest = keys[(rows := slice(start, start + ROWS_IN_CACHE))].copy()
            for name, low, width in reversed(self.parts):
                found[name][rows] = (rest & (1 << width) - 1) + low if width else low
                rest >>= width
        return found

    def tally(self, some: Iterable[tuple[Columns, np.ndarray | None]], most: int) -> Columns:
        """The distinct rows in order, each with how many `operations` it stands for."""
        starts = np.flatnonzero(changes(keys := self.sorted(some, most)))
        return self.unpacked(keys.take(starts)) | {"operations": np.diff(starts, append=len(keys))}


def blocks(rows: Columns) -> Iterator[dict[str, np.ndarray]]:
    for start in range(0, max(map(len, rows.values())), ROWS_IN_CACHE):
        yield {name: values[start : start + ROWS_IN_CACHE] for name, values in rows.items()}


def tallied(rows: Columns) -> pl.DataFrame:
    """As `Packing.tally`, for any rows."""
    if (packing := Packing(rows)).fits:
        some = ((block, None) for block in blocks(rows))
        return pl.DataFrame(packing.tally(some, max(map(len, rows.values()))))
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
