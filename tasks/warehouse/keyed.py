"""Asking the warehouse about many keys at once, as a bit for each."""

from typing import Any

import numpy as np
import polars as pl

from ..gathering import gathered
from .session import Connection, narrow_frame


def wanted(connection: Connection, *keys: np.ndarray) -> dict[str, Any]:
    """What SQL is given of these keys: `low`, `high` and `bits`."""
    # SQL may test a key's bit before its bounds.
    [(last,)] = connection.execute("select count(*) from ids").fetchall()
    marks = np.zeros((last // 64 + 1) * 64, bool)
    for some in keys:
        marks[some] = True
    ends = [int(end) for some in keys if len(some) for end in (some.min(), some.max())] or [0]
    return {"low": min(ends), "high": max(ends), "bits": np.packbits(marks).tobytes()}


def ids_of(connection: Connection, *keys: np.ndarray) -> list[pl.Series]:
    """The ids of each of these arrays of keys."""
    asked = wanted(connection, *keys)
    texts = narrow_frame(connection, "sql/warehouse/wanted_ids.sql", **asked)["id"]
    words = np.frombuffer(asked["bits"], ">u8").astype(np.uint64)
    counted = np.bitwise_count(words).cumsum(dtype=np.uint32)

    def places(some: np.ndarray) -> np.ndarray:
        """The bits set up to the end of its word, less its own and those after it."""
        word = some >> 6
        return counted.take(word) - np.bitwise_count(
            words.take(word) << (some & 63).astype(np.uint8)
        )

    return [gathered(texts, places(some)) for some in keys]
