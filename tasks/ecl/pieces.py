"""What the provision's stages do with each piece of the book."""

from dataclasses import dataclass

import polars as pl

from ..pd_model.operations import Profiler
from ..runtime.handover import Rows
from ..runtime.pieces import in_piece, set_aside
from ..warehouse.book import Book
from . import tables
from .counting import past_positions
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


def closing(book: Book, recipe: Recipe) -> Rows:
    return set_aside(book, "ecl_closing", tables.operations(recipe.booked(book).losses))


def past_stages(book: Book, first: int, recipe: Recipe, profiler: Profiler | None) -> pl.DataFrame:
    """Each operation's stage in each month from `first` on."""
    positions = past_positions(book, first, recipe.scale, profiler, recipe.rates)
    kept = "month", "operation_id", "stage", "months_in_state", "months_since_default"
    return recipe.measure(positions).select(kept)


def stage_moves(book: Book, before: Rows, now: Rows) -> pl.DataFrame:
    columns = ["operation_id", "segment", "stage", "ecl"]
    return tables.paired(in_piece(before, book, columns), in_piece(now, book, columns))
