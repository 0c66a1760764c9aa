"""The classes of arrears, and the book's steps between them."""

from bisect import bisect_left
from functools import partial

import numpy as np
import polars as pl

from ...schemas.settings import Settings
from ...schemas.text import State
from ..ordered import over_lives
from ..tallies import Columns, changes, tallied
from ..warehouse.book import Book, added, side_by_side
from ..warehouse.session import narrow_frame

_KEYS = ["last_seen", "from_class", "next_seen", "to_class", "born"]
_NONE, _OLDEST_MONTHS = -1, 360


def roll_events(book: Book, settings: Settings, *, by_days: bool) -> pl.DataFrame:
    """The operations `last_seen` in `from_class`, and `next_seen` in `to_class`.

    An entry has no `last_seen`, and an operation's final spell no `next_seen`. Stocks, rolls and
    exits up to any month follow. `defaults` are the steps that lead into the state of default from
    outside it. `born` is the month that ages count from: the origination first reported, or else
    the entry. The opening book's may be unknown.
    """
    buckets, states = settings.projection.buckets, settings.states
    classes = {
        "watch_class": bisect_left(buckets, states.watch_days) if by_days else 1,
        "default_class": bisect_left(buckets, states.default_days) if by_days else 2,
    }
    events = added(book.each("operation", _roll_events, classes), _KEYS)
    return events.select(
        pl.col(_KEYS[:4]).replace(_NONE, None),
        *("operations", "months_by_state", "defaults"),
        pl.col("born").replace(_NONE, None),
    ).sort(_KEYS, nulls_last=True)


def _roll_events(book: Book, classes: dict[str, int]) -> pl.DataFrame:
    with book.session() as connection:
        spells = narrow_frame(connection, "sql/projection/spells.sql", **classes)
    with side_by_side(book) as each:
        steps = over_lives(spells, 2, partial(_steps, first_month=book.first_month), each)
    weighed = (pl.col("months_by_state", "defaults") * pl.col("operations")).sum()
    return pl.concat(steps).cast(pl.Int64).group_by(_KEYS).agg(pl.col("operations").sum(), weighed)


def _steps(rows: Columns, first_month: int) -> pl.DataFrame:
    start, end, held, fallen = (
        rows[x] for x in ("first_month", "last_month", "class", "in_default")
    )
    first = changes(rows["operation_id"])
    entry, goes_on = np.flatnonzero(first), ~np.roll(first, -1)
    entered, granted = start.take(entry), rows["origination_month"].take(entry)
    reported = np.minimum(granted, entered).clip(first_month - _OLDEST_MONTHS)
    born = np.where(granted > 0, reported, np.where(entered > first_month, entered, _NONE))
    steps = {
        "last_seen": end,
        "from_class": held,
        "next_seen": np.where(goes_on, np.roll(start, -1), _NONE),
        "to_class": np.where(goes_on, np.roll(held, -1), _NONE),
        "born": born.repeat(np.diff(entry, append=len(start))),
        "months_by_state": (end - start + 1) * rows["by_state"],
        "defaults": np.roll(fallen, -1) * (1 - fallen) * goes_on,
    }
    entries = {"next_seen": entered, "to_class": held.take(entry), "born": born}
    arrived = tallied(entries | {"defaults": fallen.take(entry)})
    both = pl.concat([tallied(steps), arrived], how="diagonal")
    return both.with_columns(pl.col("months_by_state").fill_null(0)).fill_null(_NONE)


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
