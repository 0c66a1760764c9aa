"""The stored records: their columns, and the order and compression that they are kept in."""

from collections.abc import Collection

import numpy as np
import polars as pl

from ..gathering import gathered
from .session import Connection

Columns = dict[str, np.ndarray]
# What a null becomes in an array. No key, month, count of days or flag is negative.
BLANK = -1
NAMED = ("segment", "rating", "model", "origination_rating", "currency")
STATES = ("performing", "watch", "default", "settled")
BLANK_NUMBER = -1e300
# A month's rows are stored with those alike in these together, so that each is kept once for a run
# of rows. That takes a third of the time that it takes to pack them.
ALIKE = ("state", "segment", "model", "rating")
STORED_ORDER = f"order by month, {', '.join(ALIKE)}, operation_id"
# DuckDB would mostly choose these anyway, after trying every other way on every row.
_COMPRESSION = {
    **dict.fromkeys(
        ("obligor_id", "exposure", "maturity_month", "origination_month"), "bitpacking"
    ),
    **dict.fromkeys(("rating", "model", "days_past_due", "reported_state", "state_code"), "rle"),
    **dict.fromkeys(("watch_flag", "default_flag", "forborne_flag"), "rle"),
    **dict.fromkeys(("lgd", "interest_rate"), "alp"),
}
# The mean length of runs from which keeping them is also the smallest way.
_RUN = 50
ODD = 0x9E3779B97F4A7C15
ROWS_IN_CACHE = 1 << 18


def columns_of(connection: Connection, table: str) -> dict[str, str]:
    bound = connection.sql(f"from {table}")
    return dict(zip(bound.columns, map(str, bound.types), strict=True))


def make_room(
    connection: Connection, wanted: Collection[str], rows: pl.DataFrame | None = None
) -> str:
    """Add those of the wanted columns that `stored_records` lacks, and list all that it has.

    `rows` are the first to be stored. They show if a column goes with `ALIKE`, as pooled LGDs do.
    """
    possible, stored = (columns_of(connection, x) for x in ("blank_records", "stored_records"))
    # A code that is blank today may be given a state later.
    wanted = [*wanted, *["reported_state"] * ("state_code" in wanted)]
    for name in sorted((possible.keys() - stored.keys()).intersection(wanted)):
        way = _COMPRESSION.get(name)
        if way and rows is not None and name in rows and len(rows[name].rle()) < len(rows) / _RUN:
            way = "rle"
        packed = f" using compression {way}" if way else ""
        connection.execute(f"alter table stored_records add column {name} {possible[name]}{packed}")
        stored[name] = possible[name]
    return ", ".join(stored)


def alike_together(rows: pl.DataFrame) -> pl.DataFrame:
    """Grouped by 16 bits that stand for `ALIKE`, which NumPy sorts in linear time."""
    kinds = np.zeros(len(rows), np.uint16)
    for column in (rows[name] for name in ALIKE if name in rows.columns):
        kinds *= np.uint16(ODD % 2**16)
        np.add(kinds, without_nulls(column).to_numpy(), out=kinds, casting="unsafe")
    order = kinds.argsort(kind="stable").astype(np.uint32)
    return pl.DataFrame([gathered(column, order) for column in rows])


def without_nulls(column: pl.Series) -> pl.Series:
    blank = BLANK_NUMBER if column.dtype.is_float() else BLANK
    return column.fill_null(blank) if column.has_nulls() else column
