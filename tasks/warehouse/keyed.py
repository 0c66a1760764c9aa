"""Asking the warehouse about many keys at once."""

import numpy as np
import polars as pl

from ..gathering import gathered
from ..tallies import by_key, of_each
from .session import Connection, lent, narrow_frame


def rows_for(connection: Connection, name: str, *keys: np.ndarray) -> pl.DataFrame:
    """Run a file of `sql/` that finds these keys in `wanted`."""
    with lent(connection, {"wanted": pl.DataFrame({"key": np.concatenate(keys)})}):
        return narrow_frame(connection, name)


def ids_of(connection: Connection, *keys: np.ndarray) -> list[pl.Series]:
    """The ids of each of these arrays of keys."""
    found = rows_for(connection, "sql/warehouse/wanted_ids.sql", *keys)
    places = by_key(found["key"].to_numpy(), np.arange(len(found), dtype=np.uint32))
    return [gathered(found["id"], of_each(some, places)) for some in keys]
