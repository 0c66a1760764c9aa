"""From the counts to each year's pool."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .terms import Key


@dataclass(frozen=True)
class Pool:
    """A whole pool or one model's part. `moves` is grades by (grades, default, exit)."""

    cohort: str
    level: str
    key: str
    moves: NDArray[np.float64]

    @property
    def obligors(self) -> NDArray[np.float64]:
        return self.moves.sum(axis=1)

    @property
    def defaults(self) -> NDArray[np.float64]:
        return self.moves[:, -2]

    @property
    def at_end(self) -> NDArray[np.float64]:
        return self.moves[:, :-2].sum(axis=0)


def with_outcomes(counts: pl.DataFrame, default: int, rule: str) -> pl.DataFrame:
    """Add `in_pool`, and `outcome`: the final rank under the default rule, or one more for exit."""
    end = pl.col("to_rank")
    fell = pl.col("defaulted") if rule == "ever" else end == default
    return counts.with_columns(
        rated=pl.col("from_rank").is_between(1, default - 1),
        outcome=pl.when(fell).then(default).when(end == 0).then(default + 1).otherwise(end),
    ).with_columns(in_pool=pl.col("rated") & ~pl.col("moved"))


def split_pools(outcomes: pl.DataFrame, default: int) -> list[Pool]:
    """For each cohort in order, each model's part and then the whole."""
    has_models = outcomes["model"].is_not_null().any()
    pools = []
    for (cohort,), year in sorted(outcomes.partition_by("cohort", as_dict=True).items()):
        members = year.filter("in_pool").with_columns(pl.col("model").fill_null(Key.NO_MODEL.value))
        models = sorted(members.partition_by("model", as_dict=True).items()) if has_models else []
        parts = [("model", str(model), part) for (model,), part in models]
        for level, key, part in [*parts, ("pool", "all", members)]:
            moves = np.zeros((default - 1, default + 1))
            cells = (part["from_rank"].to_numpy() - 1, part["outcome"].to_numpy() - 1)
            np.add.at(moves, cells, part["obligors"].to_numpy())
            pools.append(Pool(str(cohort), level, key, moves))
    return pools
