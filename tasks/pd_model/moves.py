"""The weight of each move out of each state, from the two ends of every spell.

No month within a spell is visited. What an operation has gathered in each band by some month
depends only on that month and on when it entered its class, so a spell adds what was gathered by
its end, less what was by its start.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy import sparse

from ..measures import Array
from ..tallies import Columns, changes, tally
from .lives import LEFT, MATURED, Coding
from .model import BANDS, Indexes
from .weights import Weights

_STATES_AT_ONCE = 10_000


def weighed(
    lives: Columns, score: np.ndarray, coding: Coding, weights: Weights
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """As known in the last month of `weights`: the moves, and each state's months unweighted.

    An operation that goes absent has left, until it comes back. Then it has kept its state
    meanwhile. One that leaves at maturity is not counted in its last month.
    """
    until, start, end = weights.months[-1], lives["first_month"], lives["last_month"]
    counted, known = (lives["arrears"] >= 0) & (start <= until), lives["next"] <= until
    stop = np.maximum((lives["next"] - weights.step) * known, end).clip(max=until)
    times = _Times(weights)
    state = {"state": lives["coded"], "score": score}
    way = {"move": (lives["move"] - LEFT) * known + LEFT, "to_rank": lives["to_rank"]}
    stops = tally(state | way | {"when": times.of(lives["since"], stop)}, "operations", counted)
    later = np.flatnonzero(counted & (start > lives["since"]))
    starts = {name: values.take(later) for name, values in state.items()}
    starts["when"] = times.of(lives["since"].take(later), start.take(later))
    stays = list(_stays(tally(starts, "operations"), stops, times))
    stayed = pl.concat(each for each, _ in stays).with_columns(
        move=coding.arrears, to_rank=coding.rank
    )
    moved, followed = _moved(stops, times)
    moves = pl.concat([stayed.select(moved.columns), moved], how="vertical_relaxed")
    months = pl.concat([*(each for _, each in stays), followed], how="vertical_relaxed")
    return moves, months.group_by("state").sum()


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
