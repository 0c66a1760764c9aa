"""What the provision's stages do with each piece of the book."""

from dataclasses import dataclass

import polars as pl

from ...schemas.tables import conformed, polars_schema
from ..runtime.handover import Rows
from ..runtime.pieces import in_piece, set_aside
from ..warehouse.book import Book
from . import tables
from .month import Recipe


@dataclass(frozen=True)
class Provided:
    """A piece's rows of `ecl_operations` and `ecl_adjustments`, and sums that add up over pieces.

    `undated` counts those behind with no days past due, whom no floor can reach.
    """

    operations: Rows
    adjustments: Rows | None
    totals: pl.DataFrame
    by_segment: pl.DataFrame
    tally: pl.DataFrame
    undated: int


def losses(book: Book, recipe: Recipe) -> Provided:
    found = recipe.booked(book)
    own, marks = found.losses, found.adjustments
    undated = pl.col("days_past_due").is_null() & (pl.col("state") != "performing")
    return Provided(
        set_aside(book, "ecl_operations", tables.operations(own)),
        None if marks is None else set_aside(book, "ecl_adjustments", marks),
        tables.sums(own),
        tables.by_segment(own, "ecl_modelled", "ecl_overlay", "ecl_floor", "ecl"),
        found.tally,
        own.select(undated.sum()).item(),
    )


def fresh_losses(book: Book, recipe: Recipe) -> pl.DataFrame:
    return tables.by_segment(recipe.modelled(book), "ecl")


def closing(book: Book, source: Rows | Recipe) -> Rows:
    if isinstance(source, Recipe):
        own = source.booked(book).losses
    else:
        own = in_piece(source, book, list(polars_schema("ecl_closing")))
    return set_aside(book, "ecl_closing", conformed("ecl_closing", own))


def stage_moves(book: Book, before: Rows, now: Rows) -> pl.DataFrame:
    columns = ["operation_id", "segment", "stage", "ecl"]
    return tables.paired(in_piece(before, book, columns), in_piece(now, book, columns))
