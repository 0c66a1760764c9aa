"""What became of operations after a month."""

import polars as pl

from ..runtime.handover import Tables
from ..warehouse.book import Book


def defaulted(book: Book, since: int, scale: Tables | None) -> pl.DataFrame:
    ratings = []
    if scale:
        ratings = scale["rating_map"].filter(rank=len(scale["rating_scale"]))["rating"].to_list()
    return book.query("sql/close/defaulted.sql", since=since, ratings=ratings)


def written_off(book: Book, since: int) -> pl.DataFrame | None:
    """None if no extract has ever said."""
    if "written_off" not in book.columns:
        return None
    return book.query("sql/close/written_off.sql", since=since)
