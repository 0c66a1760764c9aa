"""What the warehouse knows of the operations that the applications name, and of the defaults."""

import numpy as np
import polars as pl

from ..reading.table import share_of
from ..runtime.pieces import in_piece
from ..runtime.workspace import scratch
from ..warehouse.book import Book
from ..warehouse.parts import Stored


def outcomes(
    book: Book, ids: pl.Series, *, through: int, shares: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """For each id in turn, its obligor and when it entered and first defaulted by `through`.

    With it comes every default or, where the applications were read in `shares`, the first's.
    """
    with scratch(book.path.parent) as folder:
        applied = Stored(folder / "applied.parquet")
        rows = ids.to_frame("operation_id").with_row_index("row")
        rows.write_parquet(applied.path, compression="lz4")
        histories, defaults = zip(
            *book.each("id", _outcomes, applied, through, shares), strict=True
        )
    known = pl.concat(histories)
    places = rows["row"].clear(len(rows)).scatter(known["row"], np.arange(len(known)))
    return known.select(pl.exclude("row").gather(places)), pl.concat(defaults)


def _outcomes(
    book: Book, applied: Stored, through: int, shares: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    frames = {"applied": in_piece(applied, book)}
    found = book.query("sql/scorecard/outcomes.sql", frames=frames)
    first, entered = pl.col("defaulted"), pl.col("entered")
    known = found.drop("operation_id").filter(pl.col("row").is_not_null(), entered <= through)
    defaults = found.filter(first.is_not_null(), share_of(pl.col("operation_id"), shares) == 0)
    return (
        known.with_columns(pl.when(first <= through).then(first)),
        defaults.select("operation_id", "defaulted").unique(),
    )
