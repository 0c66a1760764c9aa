"""The weight of each move out of each state, from the two ends of every spell.

No month within a spell is visited. What an operation has gathered in each band by some month
depends only on that month and on when it entered its class, so a spell adds what was gathered by
its end, less what was by its start.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
from scipy import sparse

from ..measures import Array
from ..tallies import Columns, Map, Packing, changes, of_each
from .lives import LEFT, MATURED, Coding
from .model import BANDS, Indexes
from .weights import Weights

_STATES_AT_ONCE = 10_000


def weighed(
    lives: Columns, scores: np.ndarray, coding: Coding, weights: Weights, each: Map
) -> dict[str, pl.DataFrame]:
    """As known in the last month of `weights`: the `moves`, and each state's months `seen`.

    An operation that goes absent has left, until it comes back. Then it has kept its state
    meanwhile. One that leaves at maturity is not counted in its last month.
    """
    until, times = weights.months[-1], _Times(weights)

    def stopping(rows: Columns) -> tuple[Columns, np.ndarray]:
        known = rows["next"] <= until
        stop = np.maximum((rows["next"] - weights.step) * known, rows["last_month"])
        keys = {
            "state": rows["coded"],
            "score": of_each(rows["operation_id"], scores),
            "move": (rows["move"] - LEFT) * known + LEFT,
            "to_rank": rows["to_rank"],
            "when": times.of(rows["since"], np.minimum(stop, until)),
        }
        return keys, (rows["arrears"] >= 0) & (rows["first_month"] <= until)

    def starting(rows: Columns) -> tuple[Columns, None]:
        start = rows["first_month"]
        later = np.flatnonzero((rows["arrears"] >= 0) & (start <= until) & (start > rows["since"]))
        return {
            "state": rows["coded"].take(later),
            "score": of_each(rows["operation_id"].take(later), scores),
            "when": times.of(rows["since"].take(later), start.take(later)),
        }, None

    state = {"state": np.array([0, coding.size], np.int32), "score": scores}
    way = {
        "move": np.array([MATURED, len(coding.classes)], np.int16),
        "to_rank": np.array([0, coding.grades + 1], np.int16),
    }
    when = {"when": np.array([0, len(times.cell)], np.int32)}
    stops = Packing(state | way | when).tally(lives, stopping, each)
    starts = Packing(state | when).tally(lives, starting, each)
    work = partial(_stays, starts), _moved
    stays, (moved, followed) = each(lambda count: list(count(stops, times)), work)
    stayed = pl.concat(own for own, _ in stays).with_columns(
        move=coding.arrears, to_rank=coding.rank
    )
    moves = pl.concat([stayed.select(moved.columns), moved], how="vertical_relaxed")
    months = pl.concat([*(own for _, own in stays), followed], how="vertical_relaxed")
    return {"moves": moves, "seen": months.group_by("state").sum()}


class _Times:
    """A number for each month, paired with each month since which a class may then have held.

    Pairs in one band and with a like Z have neighbouring numbers.
    """

    def __init__(self, weights: Weights) -> None:
        self.weights, self.likes = weights, int(weights.like.max()) + 1
        self._starts = -(-(np.array(BANDS) - 1) // weights.step) * weights.step
        self._oldest, count = int(self._starts[-1]), len(weights.months)
        since, month = np.divmod(np.arange((self._oldest + count) * count), count)
        since -= self._oldest
        band = np.searchsorted(self._starts, (month - since).clip(0), side="right") - 1
        order = np.argsort(cell := band * self.likes + weights.like[month], kind="stable")
        self.since, self.month, self.cell = since[order], month[order], cell[order]
        self._numbers = np.argsort(order).astype(np.int32)

    def of(self, since: np.ndarray, month: np.ndarray) -> np.ndarray:
        first, count = self.weights.months.start, len(self.weights.months)
        place = (since - (first - self._oldest)).clip(0).astype(np.int32) * count + (month - first)
        return self._numbers.take(place, mode="clip")

    def gathered(self, when: Indexes) -> Array:
        """Before each of these, the weight of the months in each cell, and last their count."""
        recency, month = self.weights.recency, self.month[when, None]
        sums = np.zeros((len(recency) + 1, self.likes))
        sums[np.arange(len(recency)) + 1, self.weights.like] = recency
        edges = np.hstack([(self.since[when, None] + self._starts).clip(0, month), month])
        weight = np.diff(sums.cumsum(axis=0)[edges], axis=1)
        count = np.diff(np.append(0, np.cumsum(recency > 0))[edges[:, [0, -1]]])
        return np.hstack([weight.reshape(len(when), len(BANDS) * self.likes), count])


def _stays(
    starts: Columns, stops: Columns, times: _Times
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """For some states at a time, the months within spells: weighed by cell, and counted."""
    keys = [x["state"].astype(np.int64) * 256 + x["score"] for x in (starts, stops)]
    firsts = np.flatnonzero(changes(keys[1]))
    used = np.zeros(len(times.cell), bool)
    used[starts["when"]] = used[stops["when"]] = True
    gathered, column = times.gathered(np.flatnonzero(used)), used.cumsum(dtype=np.int32) - 1
    begun, ended = (
        sparse.csr_array(
            (
                rows["operations"].astype(float),
                column.take(rows["when"]),
                np.append(np.searchsorted(own, keys[1][firsts]), len(own)).astype(np.int32),
            ),
            shape=(len(firsts), len(gathered)),
        )
        for rows, own in zip((starts, stops), keys, strict=True)
    )
    # Most spells behind last a month, and have gathered nothing.
    ended.data *= (gathered[:, -1] > 0).take(ended.indices)
    ended.eliminate_zeros()
    for first in range(0, len(firsts) + 1, _STATES_AT_ONCE):
        some = slice(first, first + _STATES_AT_ONCE)
        sums = ended[some] @ gathered - begun[some] @ gathered
        row, cell = np.nonzero(sums[:, :-1])
        states = pl.DataFrame({name: stops[name][firsts[some]] for name in ("state", "score")})
        band, like = np.divmod(cell, times.likes)
        yield (
            states[row].with_columns(band=band, like=like, weight=sums[row, cell]),
            states.select("state", operations=sums[:, -1].astype(np.int64)),
        )


def _moved(stops: Columns, times: _Times) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The last months of spells: weighed by cell and move, and counted."""
    recency = times.weights.recency[times.month].take(stops["when"])
    cell = times.cell.astype(np.int16).take(stops["when"])
    keys = {name: stops[name] for name in ("state", "score", "move", "to_rank")} | {"cell": cell}
    runs = np.flatnonzero(np.logical_or.reduce([changes(x) for x in keys.values()]))
    sums = {
        name: np.add.reduceat(stops["operations"] * each, runs)
        for name, each in (("weight", recency), ("operations", recency > 0))
    }
    found = pl.DataFrame({name: x.take(runs) for name, x in keys.items()} | sums)
    found = found.filter(pl.col("operations") > 0, pl.col("move") != MATURED)
    cells = {"band": pl.col("cell") // times.likes, "like": pl.col("cell") % times.likes}
    return (
        found.select("state", "score", "move", "to_rank", "weight", **cells),
        found.select("state", "operations"),
    )
