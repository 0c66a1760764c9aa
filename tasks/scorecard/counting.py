"""What the warehouse knows of the operations that the applications name."""

import polars as pl

from ...schemas.errors import InputError
from ..warehouse.book import Book


def histories(book: Book, ids: pl.Series, *, through: int, file: str, key: str) -> pl.DataFrame:
    """When each operation entered and first defaulted. `ids` are the column `key` of `file`."""
    applied = pl.DataFrame({"operation_id": ids})
    found = book.query("sql/scorecard/outcomes.sql", frames={"applied": applied}, through=through)
    if found.is_empty() and through == book.last_month:
        raise InputError(
            f"No {key} in {file} is an operation of the book. Write the identifiers as the "
            "extracts do (007 and 7 differ), or correct [scorecard] applications."
        )
    return found
