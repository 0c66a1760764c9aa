"""Tables with a row for each operation, read and written a piece of the book at a time."""

import uuid
from collections.abc import Sequence

import polars as pl

from ...schemas.tables import check
from ..warehouse.book import Book
from ..warehouse.parts import Piece, Stored
from .handover import Rows, Tables
from .store import StoredTables
from .workspace import private_folder

# The pieces of another month are cut elsewhere, and read the whole of each group that they touch.
_ROWS_A_GROUP = 50_000


def rows_of(tables: Tables, name: str) -> Rows:
    """A table that is not read until `in_piece` asks for some of it."""
    return Stored(tables.path(name)) if isinstance(tables, StoredTables) else tables[name]


def scanned(rows: Rows) -> pl.LazyFrame:
    if isinstance(rows, Stored):
        return pl.scan_parquet(rows.path, glob=False, hive_partitioning=False)
    return rows.lazy()


def within(rows: pl.LazyFrame, book: Book, ids: str = "operation_id") -> pl.LazyFrame:
    """Those of the book's piece, if it is one."""
    if isinstance(piece := book.part, Piece):
        rows = rows.filter(pl.col(ids) >= piece.low)
        rows = rows if piece.high is None else rows.filter(pl.col(ids) < piece.high)
    return rows


def in_piece(rows: Rows, book: Book, columns: Sequence[str | pl.Expr] = ()) -> pl.DataFrame:
    return within(scanned(rows), book).select(columns or pl.all()).collect().rechunk()


def set_aside(book: Book, name: str | None, frame: pl.DataFrame) -> Rows:
    """A piece's rows, checked as the table `name` and written. A whole book's stay as they are."""
    if book.part is None:
        return frame
    return written(book, check(name, frame) if name else frame)


def handed_on(book: Book, frame: pl.DataFrame) -> Rows:
    """Rows for further work on the book. From one worker to another they go by a file."""
    return written(book, frame) if book.folder else frame


def written(book: Book, frame: pl.DataFrame) -> Stored:
    folder = book.folder or private_folder(book.path.parent, "scratch")
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{uuid.uuid4().hex}.parquet"
    frame.write_parquet(path, compression_level=1, row_group_size=_ROWS_A_GROUP)
    return Stored(path)


def discard(parts: Sequence[Rows]) -> None:
    for part in parts:
        if isinstance(part, Stored):
            part.path.unlink(missing_ok=True)
