"""Each period's moves between grades or arrears classes, as the arrays that Z is estimated from."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl

from ..measures import Array
from ..ratings.counting import period_counts
from ..runtime.handover import Tables
from ..warehouse.book import Book
from .terms import Arrears

# Months in a class, or since origination, in the bands within which risk is taken to be level.
_BANDS = np.array([0, 1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60, 72])
# For the opening book, months since first seen are the calendar, and narrow bands would hide Z.
_WIDE_BANDS = np.array([0, 3, 6, 12, 24, 48])
_MEMORY_MONTHS = 12
_STRATUM = ["segment", "arrears", "came_from", "gap", "held", "undated", "age"]
_DAYS = [Arrears.DAYS_1, Arrears.DAYS_31, Arrears.DAYS_61, Arrears.DAYS_91]
_SPAN = {"opens": pl.Int32, "closes": pl.Int32}


@dataclass(frozen=True)
class ArrearsCounts:
    """`at_risk` and `worsened` are moves from one delivery to the next, by period and stratum.

    `moves` are operations by period, class at its start and class at its end, with default last.
    """

    classes: list[str]
    moves: Array
    at_risk: Array
    worsened: Array
    defaults: int


def to_calendar_end(book: Book, months: int) -> Book:
    """Macro data comes by calendar quarter, so a quarter still open has no Z yet.

    A book that is only ever delivered off the calendar keeps its own periods.
    """
    end = book.last_month - (book.last_month + 1) % months
    if end not in book.months:
        return book
    return book.up_to(end)


def count_moves(
    book: Book, scale: Tables, ends: Sequence[int], *, months: int, carry_months: int
) -> Array:
    """Obligors by period, grade at its start and grade at its end. Those who left are left out."""
    grades = scale["rating_scale"].height
    moves = np.zeros((len(ends), grades - 1, grades))
    if ends:
        counts = period_counts(book, scale, months=months, carry_months=carry_months)
        stayers = counts.drop_nulls("to_rank")
        period, start, end, obligors = (
            stayers[name].to_numpy() for name in ("period", "from_rank", "to_rank", "obligors")
        )
        moves[(period - ends[0]) // months, start - 1, end - 1] = obligors
    return moves


def count_arrears(book: Book, ends: range) -> ArrearsCounts:
    """A month that was never loaded costs only the moves that start or end in it."""
    periods = [(end - ends.step, end) for end in ends if {end - ends.step, end} <= set(book.months)]
    deliveries = [
        (opens, closes)
        for opens, closes in pairwise(book.months)
        if any(end - ends.step <= opens and closes <= end for end in ends)
    ]
    months = np.arange(_BANDS[-1] + 1)
    bands = {
        name: edges[np.searchsorted(edges, months, side="right") - 1]
        for name, edges in (("band", _BANDS), ("wide_band", _WIDE_BANDS))
    }
    counts = book.count(
        "sql/macro/arrears_moves.sql",
        by="operation",
        keys=["kind", *_STRATUM, "closes", "move"],
        frames={
            "periods": pl.DataFrame(periods, _SPAN, orient="row"),
            "deliveries": pl.DataFrame(deliveries, _SPAN, orient="row"),
            "bands": pl.DataFrame({"months": months, **bands}),
        },
        first_month=book.first_month,
        oldest=int(months[-1]),
        memory=_MEMORY_MONTHS,
    ).with_columns(period=-((ends.start - pl.col("closes")) // ends.step))
    classes = _classes(counts.filter(pl.col("kind") != "default"))
    start, end = (
        pl.col(name).replace_strict(classes, range(len(classes)), return_dtype=pl.Int64)
        for name in ("arrears", "move")
    )
    moves = np.zeros((len(ends), len(classes) - 1, len(classes)))
    *cell, operations = counts.filter(kind="period").select("period", start, end, "operations")
    moves[tuple(x.to_numpy() for x in cell)] = operations.to_numpy()

    # Where days tell who is late, a watch list is the bank's own doing and no sign of the cycle.
    has_days = pl.col("move").is_in(_DAYS).any().over("segment")
    listed = has_days & pl.col("move").str.starts_with(Arrears.WATCH)
    period, stratum, operations, worse = (
        x.to_numpy()
        for x in counts.filter(kind="delivery").select(
            "period", pl.struct(_STRATUM).rle_id(), "operations", worse=(end > start) & ~listed
        )
    )
    at_risk, worsened = np.zeros((2, len(ends), len(np.unique(stratum))))
    np.add.at(at_risk, (period, stratum), operations)
    np.add.at(worsened, (period, stratum), operations * worse)
    defaults = int(counts.filter(kind="default")["operations"].sum())
    return ArrearsCounts(classes, moves, at_risk, worsened, defaults)


def _classes(counts: pl.DataFrame) -> list[str]:
    """Those seen, mildest first. A bank's codes for watch go by how often default follows them."""
    seen = {*counts["arrears"], *counts["move"], Arrears.DEFAULT}
    operations, defaults = pl.col("operations"), pl.col("move") == Arrears.DEFAULT
    shares = counts.group_by("arrears").agg(operations.filter(defaults).sum() / operations.sum())
    share = dict(shares.rows())
    watch = sorted((share.get(name, 0), name) for name in seen if name.startswith(Arrears.WATCH))
    order = [Arrears.CURRENT, *(name for _, name in watch), *_DAYS, Arrears.DEFAULT]
    return [str(name) for name in order if name in seen]
