"""What the warehouse knows of the operations that the applications name, and of the defaults."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..reading.table import share_of
from ..runtime.handover import Rows
from ..runtime.pieces import handed_on, in_piece
from ..warehouse.book import Book


def outcomes(book: Book, applied: Rows, through: int, shares: int) -> tuple[Rows, Rows]:
    """For each `row` of this piece, its obligor and when it entered and defaulted by `through`.

    With it comes every default or, where the applications were read in `shares`, the first's.
    """
    frames = {"applied": in_piece(applied, book, ["row", "operation_id"])}
    found = book.query("sql/scorecard/outcomes.sql", frames=frames)
    first, entered = pl.col("defaulted"), pl.col("entered")
    known = found.drop("operation_id").filter(pl.col("row").is_not_null(), entered <= through)
    defaults = found.filter(first.is_not_null(), share_of(pl.col("operation_id"), shares) == 0)
    return (
        handed_on(book, known.with_columns(pl.when(first <= through).then(first))),
        handed_on(book, defaults.select("operation_id", "defaulted").unique()),
    )


def gathered_outcomes(
    book: Book, found: Sequence[tuple[Rows, Rows]], rows: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Those of every piece: one for each of so many rows in turn, and the defaults."""
    known, defaults = (
        pl.concat(in_piece(rows, book) for rows in kind) for kind in zip(*found, strict=True)
    )
    places = pl.Series(dtype=pl.UInt32).clear(rows).scatter(known["row"], np.arange(len(known)))
    return known.select(pl.exclude("row").gather(places)), defaults
