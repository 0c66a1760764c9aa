"""The calls of the PD model's SQL."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from ...schemas.tables import conformed
from ..runtime.handover import Tables
from ..warehouse.book import Book, added, beside
from ..warehouse.session import Frames, lent, narrow_frame
from .cells import MATURED, dated_moves
from .drivers import DriverScores
from .facts import Facts, View, digit, facts, mark_matured
from .lives import NEVER, lives
from .model import HORIZONS, SEASONED_AFTER, in_order
from .reading import NO_DRIVERS, Sources
from .terms import Arrears, Exit

_NO_SCORES = pl.DataFrame(schema=dict.fromkeys(["operation_id", "score", "held_out"], pl.Int32))


@dataclass(frozen=True)
class Counts:
    """`pd_moves`, `pd_cohorts`, the defaults by `month` and `on_arrival`, and `pd_exits`."""

    moves: pl.DataFrame
    cohorts: pl.DataFrame
    defaults: pl.DataFrame
    exits: pl.DataFrame


def grades_of(scale: Tables | None) -> list[str]:
    """The grades short of default, best first."""
    return scale["rating_scale"].sort("rank")["grade"].to_list()[:-1] if scale else []


def count_spells(
    book: Book,
    scale: Tables | None,
    cohorts: Sequence[int],
    drivers: DriverScores | None = None,
    sources: Sources = NO_DRIVERS,
    windows: Sequence[range] = (),
) -> Counts:
    """One pass over the book, from which the fit at any earlier month is a slice."""
    view = View(cohorts, drivers, book.last_month, windows)
    return count_views(book, scale, [view], sources)[0]()


def count_views(
    book: Book, scale: Tables | None, views: Sequence[View], sources: Sources
) -> list[Callable[[], Counts]]:
    """Several counts, which share the sorting of the spells. Each is spelt out when called for."""
    codes = book.count("sql/pd_model/codes.sql", by="operation", keys=["segment", "watch_code"])
    segments = codes["segment"].unique().sort()
    classes = in_order([*map(str, Arrears), *("watch " + codes["watch_code"].drop_nulls())])
    frames = {"segment_codes": segments.to_frame().with_row_index("code")}
    frames["rating_map"] = _frames(scale, None)["rating_map"]
    shards = book.each(
        "operation", _pd_counts, frames, classes, len(grades_of(scale)) + 1, views, sources
    )
    found = next(shards)
    for shard in shards:
        found = [_added(*both) for both in zip(found, shard, strict=True)]
    return [
        partial(_counts, own, segments, classes, book.step, view.until)
        for own, view in zip(found, views, strict=True)
    ]


def _pd_counts(
    book: Book,
    frames: Frames,
    classes: list[str],
    default_rank: int,
    views: Sequence[View],
    sources: Sources,
) -> list[Facts]:
    cohorts = sorted({month for view in views for month in view.cohorts})

    def queried(name: str, **values: Any) -> pl.DataFrame:
        return narrow_frame(connection, name, **values)

    # NumPy uses one core, so the other queries run while it follows the lives.
    with book.session() as connection, lent(connection, frames), beside(book.engine) as pool:
        spells = queried("sql/pd_model/spells.sql", classes=classes, default_rank=default_rank)
        followed = pool.submit(lives, spells, book.first_month, book.step)
        del spells
        matured = queried("sql/pd_model/matured.sql", step=book.step)
        remaining = queried("sql/pd_model/remaining.sql", cohorts=cohorts, longest=HORIZONS[-1])
    scores = sources.scores(book, [view.drivers for view in views], since=book.first_month)
    mark_matured(spells := followed.result(), matured)
    with beside(book.engine) as pool:
        return [facts(spells, remaining, *each, pool) for each in zip(views, scores, strict=True)]


def _added(one: Facts, other: Facts) -> Facts:
    def together(*both: pl.DataFrame) -> pl.DataFrame:
        return added(both, [name for name in both[0].columns if name != "operations"])

    found = Facts(*map(together, one, other))
    # As they are in one part, for the backtest's sums of floats follow their order.
    members = found.members.sort("month", "state", "since", "age", "life", "next")
    return found._replace(members=members)


def _counts(found: Facts, segments: pl.Series, classes: list[str], step: int, until: int) -> Counts:
    changes, ends, members, arrivals = (table.cast(pl.Int64) for table in found[:4])
    exits = conformed("pd_exits", found.exits.with_columns(segments.gather(found.exits["segment"])))
    names = pl.lit(pl.Series([*classes, MATURED, Exit.LEAVE.value, Exit.DEFAULT.value]))
    state = {
        "segment": pl.lit(segments).gather(digit(4)),
        "arrears": names.gather(digit(3)),
        "history": digit(2),
        "rank": digit(1),
        "score": digit(0) - 500,
    }
    stay = {"move": digit(3), "to_rank": digit(1)}
    moves = dated_moves(changes, ends, step, until, stay=stay)
    members = members.with_columns(
        pl.col("life", "next").replace(NEVER, None),
        **state,
        watch=pl.col("age") < 0,
        age=pl.col("age").abs(),
    )
    defaults = [
        ends.filter(move=-1).select(month="next", on_arrival=False, defaults="operations"),
        arrivals.select("month", on_arrival=True, defaults="operations"),
    ]
    return Counts(
        conformed("pd_moves", moves.with_columns(**state, move=names.gather(pl.col("move")))),
        conformed("pd_cohorts", members),
        pl.concat(defaults).group_by("month", "on_arrival").sum(),
        exits.sort(exits.columns),
    )


def present_states(book: Book, scale: Tables | None, scores: pl.DataFrame | None) -> pl.DataFrame:
    return book.query(
        "sql/pd_model/operations.sql",
        frames=_frames(scale, scores),
        month=book.last_month,
        first_month=book.first_month,
        default_rank=len(grades_of(scale)) + 1,
        seasoned=SEASONED_AFTER,
    )


def _frames(scale: Tables | None, scores: pl.DataFrame | None) -> dict[str, pl.DataFrame]:
    unrated = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})
    return {
        "rating_map": scale["rating_map"] if scale else unrated,
        "scores": _NO_SCORES if scores is None else scores,
    }
