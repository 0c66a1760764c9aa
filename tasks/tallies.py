"""Counting and ordering millions of rows by small whole numbers.

A row's keys are packed into one number, which NumPy sorts several times as fast as Polars or DuckDB
group or sort the keys themselves.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

Columns = Mapping[str, np.ndarray]
ROWS_IN_CACHE = 1 << 15
_BITS = 63


def tallied(rows: Columns, name: str, where: np.ndarray | None = None) -> pl.DataFrame:
    return pl.DataFrame(tally(rows, name, where))


def tally(rows: Columns, name: str, where: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """The distinct rows in order, each with how often it comes as `name`."""
    columns = list(rows.values())
    lows, widths = _ranges(columns)
    if sum(widths) > _BITS:
        frame = pl.DataFrame(dict(rows)).filter(True if where is None else where)
        frame = frame.group_by(pl.all()).agg(pl.len().cast(pl.Int64).alias(name)).sort(list(rows))
        return {column.name: column.to_numpy() for column in frame}
    keys = _packed(columns, lows, widths, where)
    keys.sort()
    starts = np.flatnonzero(changes(keys))
    found, distinct = {name: np.diff(starts, append=len(keys))}, keys.take(starts)
    for key, low, width in reversed(list(zip(rows, lows, widths, strict=True))):
        found[key] = ((distinct & (1 << width) - 1) + low).astype(rows[key].dtype)
        distinct >>= width
    return {key: found[key] for key in (*rows, name)}


def order_of(*columns: np.ndarray) -> np.ndarray:
    """The rows' places when sorted by these columns. Rows that tie keep their order."""
    numbered = [*columns, np.arange(len(columns[0]), dtype=np.uint32)]
    lows, widths = _ranges(numbered)
    if sum(widths) > _BITS:
        return np.lexsort(columns[::-1])
    places = _packed(numbered, lows, widths, None)
    places.sort()
    places &= (1 << widths[-1]) - 1
    return places


def changes(values: np.ndarray) -> np.ndarray:
    """Where a run of equal values starts."""
    found = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=found[1:])
    return found


def of_each(operations: np.ndarray, known: pl.DataFrame | None, name: str) -> np.ndarray:
    """Each operation's small whole number, or 0. Keys are dense, so an array beats a join."""
    if known is None:
        return np.zeros(len(operations), np.int8)
    keys = known["operation_id"].to_numpy()
    values = np.zeros(max(operations.max(initial=0), keys.max(initial=0)) + 1, np.int16)
    values[keys] = known[name].to_numpy()
    return values.take(operations)


def _ranges(columns: Sequence[np.ndarray]) -> tuple[list[int], list[int]]:
    """Each column's lowest value, and the bits that the others need above it."""
    ends = [(int(x.min()), int(x.max())) if len(x) else (0, 0) for x in columns]
    return [low for low, _ in ends], [(high - low).bit_length() for low, high in ends]


def _packed(
    columns: Sequence[np.ndarray],
    lows: Sequence[int],
    widths: Sequence[int],
    where: np.ndarray | None,
) -> np.ndarray:
    varying = [each for each in zip(columns, lows, widths, strict=True) if each[2]]
    # Sums may wrap round on the way, and so does this one.
    least = np.zeros(1, np.int64)
    for _, low, width in varying:
        least = (least << width) + low
    keys, filled = np.empty(len(columns[0]), np.int64), 0
    for start in range(0, len(keys), ROWS_IN_CACHE):
        rows = slice(start, start + ROWS_IN_CACHE)
        block = np.zeros(len(keys[rows]), np.int64)
        for values, _, width in varying:
            block <<= width
            block += values[rows]
        block = block if where is None else block[where[rows]]
        np.subtract(block, least, out=keys[filled : (filled := filled + len(block))])
    return keys[:filled]
