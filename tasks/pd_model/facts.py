"""The counts that the model is fitted from, which add up over any parts of the book.

A row is a `kind` of fact about a state, with the `operations` that it is true of:

0. Spells in the state that start in `month`, less those last seen in it.
1. One is last seen in `month`, and `move` and `to_rank` follow in month `next`. Unless it was
   absent meanwhile, `since` only tells the band. Default is move -1, leaving -2 and maturing -3.
2. It holds in `month`, a cohort, and the next default is by month `next`. `life` is the months to
   maturity, and `age` those off watch as the curves count them, or minus those on it.
3. An operation is in default when first seen, in `month`.

A `state` is a segment, class, history, grade and driver score, as the digits of one number in base
1000. It is held from month `since`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from .cells import LEFT, band_starts
from .drivers import DriverScores

KEYS = ["kind", "state", "since", "month", "move", "to_rank", "next", "age", "life"]
_MATURE = -3


@dataclass(frozen=True)
class View:
    """A count's `cohorts` and its `drivers`. It leaves out the moves after month `until`."""

    cohorts: Sequence[int]
    drivers: DriverScores | None
    until: int


def digit(place: int) -> pl.Expr:
    return pl.col("state") // 1000**place % 1000


def with_ends(lives: pl.DataFrame, matured: pl.DataFrame) -> pl.DataFrame:
    """The rows of `lives` with a `state` but for its score, and a `move` for every end."""
    state = pl.lit(0, pl.Int64)
    for name in ("segment", "arrears", "history", "rank"):
        state = state * 1000 + pl.col(name)
    due = pl.col("last_month") == _of_each(lives, matured, "due")
    left = pl.when(due).then(pl.lit(_MATURE, pl.Int16)).otherwise(pl.lit(LEFT, pl.Int16))
    return lives.with_columns(pl.col("move").fill_null(left), state=state * 1000 + 500)


def facts(
    lives: pl.DataFrame, remaining: pl.DataFrame, view: View, scores: pl.DataFrame | None, step: int
) -> pl.DataFrame:
    """`lives` are as `with_ends` gives them, and `remaining` has the rows of remaining.sql."""
    start, end, month = pl.col("first_month"), pl.col("last_month"), pl.col("month")
    live, since, state = pl.col("arrears") >= 0, pl.col("since"), pl.col("state")
    if scores is not None:
        lives = lives.with_columns(_of_each(lives, scores, x) for x in ("score", "held_out"))
    fitted, tested = (state + (pl.col(x) if x in lives else 0) for x in ("held_out", "score"))

    def counted(rows: pl.DataFrame, chosen: pl.Expr, *keys: str, **named: pl.Expr) -> pl.LazyFrame:
        groups = rows.lazy().filter(chosen).group_by(*keys, *(x.alias(k) for k, x in named.items()))
        return groups.agg(operations=pl.len().cast(pl.Int64))

    starts = counted(lives, live & (start <= view.until), "since", state=fitted, month=start)
    ended = live & (end <= view.until)
    ends = counted(lives, ended, "since", "move", "to_rank", "next", state=fitted, month=end)
    ends = ends.collect().lazy()
    stops = ends.select("since", "state", "month", -pl.col("operations"))
    bands = pl.Series(band_starts(step), dtype=pl.Int16)
    banded = month + 1 - pl.lit(bands).gather((month - since).clip(0, len(bands) - 1))
    ends = ends.with_columns(pl.when(pl.col("next") > month + step).then(since).otherwise(banded))
    parts = [
        _merged(pl.concat([starts, stops])).with_columns(kind=0),
        _merged(ends).with_columns(kind=1),
        counted(lives, ~live, month=start).with_columns(kind=3),
    ]
    for cohort in view.cohorts:
        members = lives.filter(live, start <= cohort, end >= cohort)
        life = _of_each(members, remaining.filter(month=cohort), "life")
        held = cohort + 1 - pl.col("turned")
        own = {
            # Only the year of the default matters, and rows stay few.
            "next": cohort + (pl.col("next_default") - cohort + 11) // 12 * 12,
            "age": pl.when("watch").then(-held).otherwise(held),
            "life": pl.when(pl.col("life") > 0).then("life"),
        }
        found = counted(members.with_columns(life), live, "since", state=tested, **own)
        parts.append(found.with_columns(kind=2, month=cohort))
    narrow = [part.with_columns(pl.exclude("state").cast(pl.Int32)) for part in parts]
    none = pl.LazyFrame(schema=dict.fromkeys([*KEYS, "operations"], pl.Int32) | {"state": pl.Int64})
    return pl.concat([none, *narrow], how="diagonal").collect()


def _merged(counts: pl.LazyFrame) -> pl.LazyFrame:
    return counts.group_by(pl.exclude("operations")).sum()


def _of_each(rows: pl.DataFrame, known: pl.DataFrame, name: str) -> pl.Series:
    """Each row's operation's value, or 0. Keys are dense, so an array beats a join."""
    wanted, keys = (x["operation_id"].to_numpy() for x in (rows, known))
    values = np.zeros(max(wanted.max(initial=0), keys.max(initial=0)) + 1, np.int16)
    values[keys] = known[name].to_numpy()
    return pl.Series(name, values.take(wanted))
