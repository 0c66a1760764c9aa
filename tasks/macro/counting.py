"""Each period's rating migrations, as the array that Z is estimated from."""

from collections.abc import Sequence

import numpy as np

from ..measures import Array
from ..ratings.counting import period_counts
from ..runtime.handover import Tables
from ..warehouse.book import Book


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
