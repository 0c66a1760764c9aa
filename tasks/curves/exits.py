"""Who left each curve at what age, and how. The clock runs through a gap, which needs no bridge."""

import numpy as np
import polars as pl

from ..tallies import Columns, changes, tallied

PERFORMING, ON_WATCH, IN_DEFAULT = range(3)
_NOT_YET = np.iinfo(np.int16).max


def exits_of(histories: pl.DataFrame, window: range) -> pl.DataFrame:
    """Operations by `segment` and `curve`, and the `exit` that they took at each `age`."""
    entered, watch, default, gone = map(pl.col, ("entered", "watch", "default", "gone"))
    inside = histories.lazy().filter(entered < pl.min_horizontal(watch, default, gone))

    def clock(curve: str, segment: str, zero: pl.Expr, event: pl.Expr) -> pl.LazyFrame:
        end = pl.min_horizontal(event, default, gone)
        way = (
            pl.when(end == event)
            .then(pl.lit("events"))
            .when(end == default)
            .then(pl.lit("other_exits"))
            .when(end == window.stop)
            .then(pl.lit("censored"))
            .otherwise(pl.lit("settled"))
        )
        left = inside.filter(zero < end).group_by(segment=segment, exit=way, age=end - zero)
        return left.agg(pl.col("operations").sum()).with_columns(curve=pl.lit(curve))

    clocks = [
        clock("performing_to_watch", "segment", entered, watch),
        clock("performing_to_default", "segment", entered, default),
        clock("watch_to_default", "watch_segment", watch, default),
    ]
    return pl.concat(clocks).collect()


def histories_in(lives: Columns, window: range) -> pl.DataFrame:
    """Operations by when they entered, were first on watch and in default, and went.

    `lives` are spells in order, with the `first` of each operation marked.
    """
    start, end = lives["first_month"], lives["last_month"]
    inside, first = (start < window.stop) & (end >= window.start), lives["first"]
    opening = np.flatnonzero(inside & (first | ~np.roll(inside, 1)))
    closing = np.flatnonzero(inside & np.roll(first | ~inside, -1))
    found = {
        "entered": start.take(opening).clip(min=window.start),
        "segment": lives["segment"].take(opening),
        "gone": (end.take(closing) + 1).clip(max=window.stop),
    }
    for name, state in (("watch", ON_WATCH), ("default", IN_DEFAULT)):
        rows = np.flatnonzero(inside & (lives["state"] == state))
        rows = rows.compress(changes(lives["operation_id"].take(rows)))
        life = np.searchsorted(opening, rows, side="right") - 1
        found[name] = np.full(len(opening), _NOT_YET, np.int16)
        found[name][life] = start[rows].clip(min=window.start)
        if state == ON_WATCH:
            found["watch_segment"] = found["segment"].copy()
            found["watch_segment"][life] = lives["segment"][rows]
    return tallied(found)
