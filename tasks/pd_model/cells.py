"""From the counts of spells to the moves out of each state in each month, as known at any date."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .model import BANDS
from .terms import Exit

STATE = ["segment", "arrears", "history", "rank", "score"]
CELL = [*STATE, "band", "month"]
MATURED = "matured"
_RUN = [*STATE, "since"]


def monthly_moves(counts: pl.DataFrame, loaded: Sequence[int], step: int) -> pl.DataFrame:
    """The operations in each `CELL` that made each `move` to each `to_rank` by the next delivery.

    Nothing after the last of `loaded` is used. An operation that is absent and comes back keeps
    its state meanwhile. One that leaves at maturity is not counted in its last month, and no move
    is counted across a missing delivery.
    """
    last, month, operations = loaded[-1], pl.col("month"), pl.col("operations")
    known = counts.filter(month < last)
    back = (pl.col("next") <= last).fill_null(False)
    ends = known.filter(kind="ends").select(
        *_RUN,
        operations,
        month=pl.when(back).then(pl.col("next") - step).otherwise(month),
        move=pl.when(back | pl.col("next").is_null())
        .then("move")
        .otherwise(pl.lit(Exit.LEAVE.value)),
        to_rank=pl.when(back).then("to_rank").otherwise("rank"),
    )
    changes = pl.concat(
        [
            known.filter(kind="enters").select(*_RUN, month, operations),
            ends.select(*_RUN, month, -operations),
        ]
    )
    followed = sorted(set(loaded) & {month - step for month in loaded})
    # One score at a time, so that the months of every run are never all in memory.
    parts = [_stayers(part, last, step) for part in changes.partition_by("score")]
    parts.append(ends.filter(pl.col("move") != MATURED))
    keys = [*CELL, "move", "to_rank"]
    cells = [
        part.filter(month.is_in(followed))
        .with_columns(band=band_of(month - pl.col("since") + 1, step))
        .group_by(keys)
        .agg(operations.sum())
        for part in parts
    ]
    return pl.concat(cells).group_by(keys).agg(operations.sum()).sort(keys)


def _stayers(changes: pl.DataFrame, last: int, step: int) -> pl.DataFrame:
    month, operations = pl.col("month"), pl.col("operations")
    runs = changes.group_by(*_RUN, month).agg(operations.sum()).sort(*_RUN, month)
    opens = pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift()) for key in _RUN)
    total = operations.cum_sum()
    return (
        runs.with_columns(
            total - pl.when(opens).then(total - operations).forward_fill(),
            until=pl.when(opens.shift(-1, fill_value=True)).then(last).otherwise(month.shift(-1)),
        )
        .filter(operations > 0)
        .with_columns(month=pl.int_ranges(month, "until", step))
        .explode("month")
        .select(*_RUN, operations, month, move="arrears", to_rank="rank")
    )


def band_of(months: pl.Expr, step: int) -> pl.Expr:
    ages = np.arange(BANDS[-1] + step) // step * step + 1
    bands = pl.Series(np.searchsorted(BANDS, ages, side="right") - 1)
    return pl.lit(bands).gather((months - 1).clip(0, len(ages) - 1))
