"""A digest of what a month's rows say, whatever their order, keys or library versions."""

import zlib
from collections.abc import Sequence

import numpy as np
import polars as pl

from ..gathering import looked_up
from .records import BLANK, BLANK_NUMBER, NAMED, ODD, ROWS_IN_CACHE, Columns
from .session import Connection

# The codes that a state was given in are no part of what a row says.
_NOT_CONTENT = ("state_code", "closing_code")


class Prints:
    """Those of the table `ids` or `names`, by key. The last place serves the blank."""

    def __init__(self, table: str) -> None:
        self.table, self.count, self.by_key = table, 0, np.zeros(2, np.int32)

    def catch_up(self, connection: Connection) -> None:
        query = f"select print from {self.table} where key > {self.count}"
        found = pl.DataFrame(connection.sql(query))["print"]
        if self.count + len(found) + 2 > len(known := self.by_key):
            self.by_key = np.zeros((self.count + len(found)) * 9 // 8 + 2, np.int32)
            self.by_key[: len(known)] = known
        for some in found.get_chunks():
            self.by_key[self.count + 1 :][: len(some)] = some.to_numpy()
            self.count += len(some)

    def digest(self, count: int) -> int:
        """Stands for the first so many texts, in the order of their keys."""
        return zlib.crc32(self.by_key[1 : min(count, self.count) + 1].data)


def content_of(rows: Columns, ids: Prints, names: Prints) -> int:
    """It adds up over rows. A blank adds nothing, so it is the same whether or not it is stored."""
    said = [name for name in rows if name not in _NOT_CONTENT]
    factors = [zlib.crc32(name.encode()) * ODD % 2**64 | 1 for name in said]
    columns, shift = [], 0
    for name, factor in zip(said, factors, strict=True):
        values = rows[name]
        if name.endswith("_id") or name in NAMED:
            values = looked_up((names if name in NAMED else ids).by_key, values)
        elif values.dtype != np.float64:
            shift -= BLANK * factor
        columns.append(values)
    starts = range(0, len(rows["state"]), ROWS_IN_CACHE)
    blocks = ([values[at : at + ROWS_IN_CACHE] for values in columns] for at in starts)
    return sum(_sum_of_prints(block, factors, shift % 2**64) for block in blocks)


def _sum_of_prints(columns: Sequence[np.ndarray], factors: Sequence[int], shift: int) -> int:
    total = np.full(len(columns[0]), shift, np.uint64)
    part = np.empty_like(total)
    for values, factor in zip(columns, factors, strict=True):
        if values.dtype == np.float64:
            np.add(values, 0.0, out=part.view(np.float64))
            part ^= np.float64(BLANK_NUMBER).view(np.uint64)
            part ^= part >> np.uint64(32)
        else:
            part.view(np.int64)[:] = values
        part *= np.uint64(factor)
        total += part
    # Mixed, so that two operations that swap a value do not cancel out.
    for _ in range(2):
        total ^= total >> np.uint64(31)
        total *= np.uint64(ODD)
    return int(total.sum())
