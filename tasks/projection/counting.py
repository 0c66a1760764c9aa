"""The classes of arrears, and the book's steps between them."""

from bisect import bisect_left

import polars as pl

from ...schemas.settings import Settings
from ...schemas.text import State
from ..warehouse.book import Book


def roll_events(book: Book, settings: Settings, *, by_days: bool) -> pl.DataFrame:
    buckets, states = settings.projection.buckets, settings.states
    return book.count(
        "sql/projection/roll_events.sql",
        by="operation",
        keys=["last_seen", "from_class", "next_seen", "to_class", "born"],
        first_month=book.first_month,
        watch_class=bisect_left(buckets, states.watch_days) if by_days else 1,
        default_class=bisect_left(buckets, states.default_days) if by_days else 2,
    )


def roll_classes(settings: Settings, *, by_days: bool) -> pl.DataFrame:
    """Ranges of days past due, or the three states in a book without days."""
    if by_days:
        buckets = settings.projection.buckets
        starts = [0, *(bound + 1 for bound in buckets)]
        names = [f"{start}-{end}" for start, end in zip(starts, buckets, strict=False)]
        names.append(f"{starts[-1]}+")
        in_default = [start >= settings.states.default_days for start in starts]
    else:
        names, in_default = [state.value for state in State], [False, False, True]
    return pl.DataFrame({"class": names, "in_default": in_default})
