"""One pass over the book, which gives the counts of a fit at any month."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from ..runtime.handover import Tables
from ..tallies import Columns, by_key
from ..warehouse.book import Book, added, beside
from ..warehouse.session import Frames, lent, narrow_frame
from .cohorts import members, year_after
from .drivers import DriverScores
from .exits import exits_in
from .lives import Coding, defaults_in, lives, mark_matured
from .model import HORIZONS, SEASONED_AFTER, in_order
from .moves import weighed
from .reading import NO_DRIVERS, Sources
from .terms import Arrears
from .weights import Weights

_NO_SCORES = pl.DataFrame(schema=dict.fromkeys(["operation_id", "score", "held_out"], pl.Int32))
_SUMMED = ("operations", "weight")


@dataclass(frozen=True)
class View:
    """A fit in the last month of its `weights`. One to be `tested` has the curves' `window`."""

    weights: Weights
    drivers: DriverScores | None = None
    tested: bool = False
    window: range = range(0)


def grades_of(scale: Tables | None) -> list[str]:
    """The grades short of default, best first."""
    return scale["rating_scale"].sort("rank")["grade"].to_list()[:-1] if scale else []


def count_views(
    book: Book, scale: Tables | None, views: Sequence[View], sources: Sources = NO_DRIVERS
) -> list[Tables]:
    """For each view its `moves`, the months `seen` and the `defaults`.

    One that is tested also has its `cohort`, the `year` before it, and the curves' `exits`.
    """
    codes = book.count("sql/pd_model/codes.sql", by="operation", keys=["segment", "watch_code"])
    classes = in_order([*map(str, Arrears), *("watch " + codes["watch_code"].drop_nulls())])
    coding = Coding(tuple(codes["segment"].unique().sort()), tuple(classes), len(grades_of(scale)))
    frames = {"segment_codes": pl.DataFrame({"segment": coding.segments}).with_row_index("code")}
    frames["rating_map"] = _frames(scale, None)["rating_map"]
    shards = book.each("operation", _pd_counts, frames, coding, views, sources)
    found = next(shards)
    for shard in shards:
        found = [dict(_added(*both)) for both in zip(found, shard, strict=True)]
    return [{name: coding.spelt(table) for name, table in own.items()} for own in found]


def _pd_counts(
    book: Book, frames: Frames, coding: Coding, views: Sequence[View], sources: Sources
) -> list[Tables]:
    tested = [view.weights.months[-1] for view in views if view.tested]
    with beside(book.engine) as pool:
        scoring = pool.submit(sources.scores, book, [x.drivers for x in views], book.first_month)
        key = "lives", coding, frames["rating_map"].rows()
        spells = book.handed_on(key, lambda: _lives(book, frames, coding))
        left = book.query("sql/pd_model/remaining.sql", cohorts=tested, longest=HORIZONS[-1])
        both = list(zip(views, scoring.result(), strict=True))
        # The longest work goes first.
        moves = [
            pool.submit(weighed, spells, by_key(scores, "held_out"), coding, view.weights)
            for view, scores in both
        ]
        others = pool.map(lambda each: _others(spells, left, *each), both)
        return [own.result() | rest for own, rest in zip(moves, others, strict=True)]


def _others(
    spells: Columns, remaining: pl.DataFrame, view: View, scores: pl.DataFrame | None
) -> dict[str, pl.DataFrame]:
    found = {"defaults": defaults_in(spells, month := view.weights.months[-1])}
    if view.tested:
        found["cohort"] = members(spells, month, by_key(scores, "score"), remaining)
        found |= {"year": year_after(spells, month - 12), "exits": exits_in(spells, view.window)}
    return found


def _lives(book: Book, frames: Frames, coding: Coding) -> Columns:
    values = {"classes": list(coding.classes), "default_rank": coding.grades + 1}
    # NumPy uses one core, so the other query runs while it follows the lives.
    with beside(book.engine) as pool:
        with book.session() as connection, lent(connection, frames):
            spells = narrow_frame(connection, "sql/pd_model/spells.sql", **values)
            followed = pool.submit(lives, spells, coding, book.first_month)
            del spells
            matured = narrow_frame(connection, "sql/pd_model/matured.sql", step=book.step)
        mark_matured(found := followed.result(), matured)
    return found


def _added(one: Tables, other: Tables) -> Iterator[tuple[str, pl.DataFrame]]:
    for name, table in one.items():
        keys = [key for key in table.columns if key not in _SUMMED]
        # A cohort is in order, as it is in one part, for sums of its PDs follow that order.
        total = added([table, other[name]], keys)
        yield name, total.sort(keys) if name == "cohort" else total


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
