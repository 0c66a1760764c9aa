"""The counts that the model is fitted from, which add up over any parts of the book.

Each is a table of states, with the `operations` that a row is true of. A `state` is a segment,
class, history, grade and driver score, as the digits of one number in base 1000. It is held from
month `since`. A month that never comes is `NEVER`.
"""

from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from ..tallies import Columns, tallied
from .cells import LEFT
from .drivers import DriverScores
from .exits import exits_in
from .lives import NEVER, ON_WATCH

_MATURE = -3
_STATE = ["segment", "arrears", "history", "rank"]
_OF_MEMBERS = [*_STATE, "operation_id", "since", "turned", "state", "next_default"]


class Facts(NamedTuple):
    """The counts of some operations.

    Attributes:
        changes: Spells in the state that start in `month`, less those last seen in it.
        ends: One is last seen in `month`, and `move` and `to_rank` follow in month `next`. Unless
            it was absent meanwhile, `since` only tells the band. Default is move -1, leaving -2
            and maturing -3.
        members: It holds in `month`, a cohort, and the next default is by month `next`. `life` is
            the months to maturity or 0, and `age` those off watch as the curves count them, or
            minus those on it.
        arrivals: An operation is in default when first seen, in `month`. This has no state.
        exits: The rows of `pd_exits`, with segments by their codes.
    """

    changes: pl.DataFrame
    ends: pl.DataFrame
    members: pl.DataFrame
    arrivals: pl.DataFrame
    exits: pl.DataFrame


@dataclass(frozen=True)
class View:
    """A count's `cohorts` and its `drivers`. It leaves out the moves after month `until`.

    The curves' exits are counted in its `windows`.
    """

    cohorts: Sequence[int]
    drivers: DriverScores | None
    until: int
    windows: Sequence[range] = ()


def digit(place: int) -> pl.Expr:
    return pl.col("state") // 1000**place % 1000


def mark_matured(lives: Columns, matured: pl.DataFrame) -> None:
    """Tell maturing from leaving in the `move` of `lives`, by the rows of matured.sql."""
    last = np.flatnonzero(lives["move"] == LEFT)
    due = _of_each(lives["operation_id"][last], matured, "due")
    lives["move"][last[lives["last_month"][last] == due]] = _MATURE


def facts(
    lives: Columns,
    remaining: pl.DataFrame,
    view: View,
    scores: pl.DataFrame | None,
    pool: Executor,
) -> Facts:
    """`remaining` has the rows of remaining.sql."""
    start, end, live = lives["first_month"], lives["last_month"], lives["arrears"] >= 0
    held_out = _of_each(lives["operation_id"], scores, "held_out")

    def fitted(month: np.ndarray, **keys: np.ndarray) -> Future[pl.DataFrame]:
        chosen = live & (month <= view.until)
        return pool.submit(_by_state, lives, held_out, chosen, month=month, **keys)

    def members(cohort: int) -> pl.DataFrame:
        inside = np.flatnonzero(live & (start <= cohort) & (end >= cohort))
        rows = {name: lives[name].take(inside) for name in _OF_MEMBERS}
        held, default = cohort + 1 - rows["turned"], rows["next_default"]
        return _by_state(
            rows,
            _of_each(rows["operation_id"], scores, "score"),
            None,
            since=rows["since"],
            age=np.where(rows["state"] == ON_WATCH, -held, held),
            life=_of_each(rows["operation_id"], remaining.filter(month=cohort), "life"),
            # Only the year of the default matters, and rows stay few.
            next=np.where(default == NEVER, NEVER, cohort + (default - cohort + 11) // 12 * 12),
        ).with_columns(month=cohort)

    ends = fitted(end, since=lives["banded"], **{x: lives[x] for x in ("move", "to_rank", "next")})
    starts, stops = (fitted(month, since=lives["since"]) for month in (start, end))
    exits = pool.map(partial(exits_in, lives), view.windows or [range(0)])
    cohorts = pl.concat(pool.map(members, view.cohorts or [NEVER]))
    return Facts(
        pl.concat([starts.result(), stops.result().with_columns(-pl.col("operations"))]),
        ends.result(),
        cohorts,
        tallied({"month": start[lives["first"] & ~live]}, "operations"),
        pl.concat(exits),
    )


def _by_state(
    rows: Columns, score: np.ndarray, where: np.ndarray | None, **keys: np.ndarray
) -> pl.DataFrame:
    digits = {name: rows[name] for name in _STATE} | {"score": score}
    state = sum(pl.col(x).cast(pl.Int64) * 1000**at for at, x in enumerate(reversed(digits)))
    found = tallied(digits | keys, "operations", where)
    return found.select(pl.col(*keys, "operations"), state=state + 500)


def _of_each(operations: np.ndarray, known: pl.DataFrame | None, name: str) -> np.ndarray:
    """Each operation's value, or 0. Keys are dense, so an array beats a join."""
    if known is None:
        return np.zeros(len(operations), np.int8)
    keys = known["operation_id"].to_numpy()
    values = np.zeros(max(operations.max(initial=0), keys.max(initial=0)) + 1, np.int16)
    values[keys] = known[name].to_numpy()
    return values[operations]
