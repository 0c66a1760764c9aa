"""What the warehouse knows of the operations that the applications name, and of the defaults."""

import polars as pl

from ..reading.table import share_of
from ..runtime.pieces import in_piece
from ..runtime.workspace import scratch
from ..warehouse.book import Book
from ..warehouse.parts import Stored


def outcomes(
    book: Book, ids: pl.Series, *, through: int, shares: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """When each of these operations entered and first defaulted by `through`; and every default.

    Where the applications were read in `shares`, the defaults are those of the first.
    """
    with scratch(book.path.parent) as folder:
        applied = Stored(folder / "applied.parquet")
        ids.to_frame("operation_id").write_parquet(applied.path, compression="lz4")
        histories, defaults = zip(
            *book.each("id", _outcomes, applied, through, shares), strict=True
        )
    return pl.concat(histories), pl.concat(defaults)


def _outcomes(
    book: Book, applied: Stored, through: int, shares: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    frames = {"applied": in_piece(applied, book)}
    found = book.query("sql/scorecard/outcomes.sql", frames=frames)
    first = pl.col("defaulted")
    known = found.filter("has_applied", pl.col("entered") <= through).drop("has_applied")
    defaults = found.filter(first.is_not_null(), share_of(pl.col("operation_id"), shares) == 0)
    return (
        known.with_columns(pl.when(first <= through).then(first)),
        defaults.select("operation_id", "defaulted"),
    )
