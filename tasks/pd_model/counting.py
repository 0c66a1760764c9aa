"""One pass over the book, which gives the counts of a fit at any month."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..curves.exits import exits_of, histories_in
from ..runtime.handover import Tables
from ..tallies import Map, by_key
from ..warehouse.book import Book, added, side_by_side
from .cohorts import members, year_after
from .drivers import DriverScores
from .following import Follower
from .lives import defaults_in
from .model import HORIZONS
from .moves import weighed
from .weights import Weights

_UNSCORED = np.zeros(1, np.int8)
_SUMMED = ("operations", "weight")


@dataclass(frozen=True)
class View:
    """A fit in the last month of its `weights`. One to be `tested` has the curves' `window`."""

    weights: Weights
    drivers: DriverScores | None = None
    tested: bool = False
    window: range = range(0)


def count_views(book: Book, follower: Follower, views: Sequence[View]) -> list[Tables]:
    """For each view its `moves`, the months `seen` and the `defaults`.

    One that is tested also has its `cohort`, the `year` before it, and the curves' `exits`.
    """
    shards = book.each("operation", _pd_counts, follower, views)
    found = next(shards)
    for shard in shards:
        found = [dict(_added(*both)) for both in zip(found, shard, strict=True)]
    return [{name: follower.coding.spelt(table) for name, table in own.items()} for own in found]


def _pd_counts(book: Book, follower: Follower, views: Sequence[View]) -> list[Tables]:
    lives, operations, values = follower.follow(book)

    def scored(view: View) -> tuple[np.ndarray, np.ndarray]:
        if not view.drivers:
            return _UNSCORED, _UNSCORED
        scores = by_key(operations["operation_id"].to_numpy(), view.drivers.of(values))
        return scores, view.drivers.held_out(scores)

    def moves(
        view: View, scores: tuple[np.ndarray, np.ndarray], each: Map = map
    ) -> dict[str, pl.DataFrame]:
        return weighed(lives, scores[1], follower.coding, view.weights, each)

    def others(view: View, scores: tuple[np.ndarray, np.ndarray]) -> dict[str, pl.DataFrame]:
        found = {"defaults": defaults_in(lives, month := view.weights.months[-1])}
        if view.tested:
            found["cohort"] = members(lives, month, scores[0], remaining)
            found["year"] = year_after(lives, month - 12)
            found["exits"] = exits_of(histories_in(lives, view.window), view.window)
        return found

    with side_by_side(book) as each:
        scoring = each(scored, views)
        if tested := [view.weights.months[-1] for view in views if view.tested]:
            remaining = book.query(
                "sql/pd_model/remaining.sql", cohorts=tested, longest=HORIZONS[-1]
            )
        scores = list(scoring)
        # Several views go side by side, and a single one in halves.
        moved = each(moves, views, scores) if len(views) > 1 else [moves(views[0], scores[0], each)]
        both = zip(moved, each(others, views, scores), strict=True)
        return [one | other for one, other in both]


def _added(one: Tables, other: Tables) -> Iterator[tuple[str, pl.DataFrame]]:
    for name, table in one.items():
        keys = [key for key in table.columns if key not in _SUMMED]
        # A cohort is in order, as it is in one part, for sums of its PDs follow that order.
        total = added([table, other[name]], keys)
        yield name, total.sort(keys) if name == "cohort" else total
