"""What the warehouse knows of the operations that the applications name, and of the defaults."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..gathering import at_places, places_among
from ..reading.table import share_of
from ..runtime.handover import Rows
from ..runtime.pieces import handed_on, in_piece
from ..tallies import of_each
from ..warehouse.book import Book
from ..warehouse.keyed import ids_of
from ..warehouse.session import narrow_frame

_NEVER = np.iinfo(np.int16).max


def outcomes(book: Book, applied: Rows, through: int, shares: int) -> tuple[Rows, Rows]:
    """For each `row` in this shard, its obligor and when it entered and defaulted by `through`.

    With it comes every default or, where the applications were read in `shares`, the first's.
    """
    with book.session() as connection:
        spells = narrow_frame(connection, "sql/scorecard/spells.sql")
        key, obligor, start, in_default = (column.to_numpy() for column in spells)
        firsts = np.flatnonzero(_earliest(key, start).take(key) == start)
        own = key.take(firsts)
        operations, obligors = ids_of(connection, own, obligor.take(firsts))
    defaulted = of_each(own, _earliest(key[in_default], start[in_default]))
    months = pl.DataFrame({"entered": start.take(firsts), "defaulted": defaulted}).cast(pl.Int64)
    first = pl.col("defaulted")
    months = months.with_columns(pl.when(first != _NEVER).then(first))
    places = places_among(in_piece(applied, book)["operation_id"], operations)
    known = at_places(months.with_columns(obligor_id=obligors), places.drop_nulls())
    known = known.with_columns(row=places.is_not_null().arg_true())
    known = known.filter(pl.col("entered") <= through)
    defaults = months.select(operations.alias("operation_id"), first).drop_nulls()
    defaults = defaults.filter(share_of(pl.col("operation_id"), shares) == 0)
    return (
        handed_on(book, known.with_columns(pl.when(first <= through).then(first))),
        handed_on(book, defaults),
    )


def _earliest(keys: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Laid out for `of_each`."""
    found = np.full(keys.max(initial=0) + 2, _NEVER, np.int16)
    np.minimum.at(found, keys, months)
    return found


def gathered_outcomes(
    book: Book, found: Sequence[tuple[Rows, Rows]], rows: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Those of every shard: one for each of so many rows in turn, and the defaults."""
    known, defaults = (
        pl.concat(in_piece(rows, book) for rows in kind) for kind in zip(*found, strict=True)
    )
    places = pl.Series(dtype=pl.UInt32).clear(rows).scatter(known["row"], np.arange(len(known)))
    return known.select(pl.exclude("row").gather(places)), defaults
