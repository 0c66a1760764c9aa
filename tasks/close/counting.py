"""What became of operations after a month."""

import polars as pl

from ..runtime.handover import Tables
from ..warehouse.book import Book
from ..warehouse.roster import default_ratings


def defaulted(book: Book, since: int, scale: Tables | None) -> pl.DataFrame:
    return book.query("sql/close/defaulted.sql", since=since, ratings=default_ratings(scale))


def written_off(book: Book, since: int) -> pl.DataFrame | None:
    """None if no extract has ever said."""
    if "written_off" not in book.columns:
        return None
    return book.query("sql/close/written_off.sql", since=since)
