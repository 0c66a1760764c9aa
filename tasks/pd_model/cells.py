"""From the counts of spells to the moves out of each state in each month, as known at any date."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from .model import BANDS, Indexes
from .terms import Exit

MATURED = "matured"
LEFT = -2
_MOVE = ["segment", "arrears", "history", "rank", "score", "band", "month", "move", "to_rank"]
_STATES_AT_ONCE = 1000


def dated_moves(
    changes: pl.DataFrame, ends: pl.DataFrame, step: int, until: int, *, stay: Mapping[str, pl.Expr]
) -> pl.DataFrame:
    """The moves that the facts of `facts.py` imply, each with the month when it became `known`.

    An operation that goes absent has left, until it comes back. Then that move is taken back, and
    it has kept its state meanwhile. `stay` is the `move` and `to_rank` of a state that holds.
    """
    month, operations, soon = pl.col("month"), pl.col("operations"), pl.col("month") + step
    absent = pl.col("next") > soon
    returns = ends.filter(absent).with_columns(known="next")
    left = returns.with_columns(move=pl.lit(LEFT, pl.Int64), to_rank=stay["to_rank"])
    waited = returns.with_columns(month=pl.int_ranges(month, pl.col("next") - step, step), **stay)
    parts = [
        ends.filter(~absent).with_columns(known=soon),
        left.with_columns(known=soon),
        left.with_columns(-operations),
        waited.explode("month"),
        returns.with_columns(month=pl.col("next") - step),
    ]
    keys = ["state", "band", "month", "move", "to_rank", "known"]
    parts = [part.with_columns(band=band_of(month - pl.col("since") + 1, step)) for part in parts]
    moved = pl.concat(part.select(*keys, operations) for part in parts)
    parts = [
        moved.group_by(keys).sum().filter(operations != 0).sort(keys).with_columns(within=False)
    ]
    firsts = changes["state"].unique().sort().gather_every(_STATES_AT_ONCE)
    batch = firsts.search_sorted(changes["state"], "right")
    batches = changes.select("state", "since", month, operations, batch=batch)
    for _, part in sorted(batches.partition_by("batch", as_dict=True).items()):
        stayers = _stayers(part, step, until).with_columns(known=soon, **stay)
        parts.append(stayers.select(*keys, operations, within=True))
    return pl.concat(parts)


def _stayers(changes: pl.DataFrame, step: int, until: int) -> pl.DataFrame:
    """Those in each state, band and month whose spell goes on: starts so far, less ends."""
    states = changes["state"].unique().sort().to_numpy()
    since, month, operations = (changes[x].to_numpy() for x in ("since", "month", "operations"))
    first, months = month.min(), until - month.min() + 2
    row = np.searchsorted(states, changes["state"].to_numpy()) * months - first
    reached = np.zeros((len(BANDS) + 1, len(states), months), np.int32)
    for band, start in enumerate(-(-(np.array(BANDS) - 1) // step) * step):
        when = (since + start).clip(month, first + months - 1)
        reached[band] = np.bincount(row + when, operations, reached[band].size).reshape(-1, months)
    held = (reached[:-1] - reached[1:]).cumsum(axis=2, dtype=np.int32)[..., :-1:step]
    band, state, delivery = np.unravel_index(np.flatnonzero(held != 0), held.shape)
    return pl.DataFrame(
        {
            "state": states[state],
            "band": band,
            "month": first + delivery * step,
            "operations": held[band, state, delivery].astype(np.int64),
        }
    )


def monthly_moves(moves: pl.DataFrame, loaded: Sequence[int], step: int) -> pl.DataFrame:
    """The table `pd_moves` as it stood in the last of the months `loaded`.

    An operation that leaves at maturity is not counted in its last month, and no move is counted
    across a missing delivery.
    """
    operations = pl.col("operations")
    followed = sorted(set(loaded) & {month - step for month in loaded})
    moves = moves.filter(
        pl.col("known") <= loaded[-1], pl.col("month").is_in(followed), pl.col("move") != MATURED
    )
    if (late := moves["known"] > moves["month"] + step).any():
        # Only a move to leaving is ever taken back.
        left = moves["move"] == Exit.LEAVE.value
        netted = (
            moves.filter(left | late).group_by(_MOVE, maintain_order=True).agg(operations.sum())
        )
        moves = pl.concat([moves.filter(~left & ~late).select(netted.columns), netted])
    return moves.select(*_MOVE, operations).filter(operations > 0)


def band_of(months: pl.Expr, step: int) -> pl.Expr:
    bands = _bands(step)
    return pl.lit(pl.Series(bands)).gather((months - 1).clip(0, len(bands) - 1))


def band_starts(step: int) -> list[int]:
    """For each month in a class, from 1, the first that is in the same band."""
    bands = _bands(step)
    return (np.searchsorted(bands, bands) + 1).tolist()


def _bands(step: int) -> Indexes:
    ages = np.arange(BANDS[-1] + step) // step * step + 1
    return np.searchsorted(BANDS, ages, side="right") - 1
