"""From the counts to each year's pool."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .terms import Key

# `book`, `segment` or `portfolio`, and its name.
Scope = tuple[str, str]
BOOK: Scope = ("book", "all")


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


def split_pools(outcomes: pl.DataFrame, default: int) -> dict[Scope, list[Pool]]:
    """For each scope and cohort in order, each model's part and then the whole.

    The book has a pool for each of its cohorts, and any other scope only where someone is in it.
    """
    has_models = outcomes["model"].is_not_null().any()
    empty = partial(np.zeros, (default - 1, default + 1))
    moves = defaultdict(empty, {(BOOK, x, "pool", "all"): empty() for x in set(outcomes["cohort"])})
    members = outcomes.filter("in_pool").with_columns(pl.col("model").fill_null(Key.NO_MODEL.value))
    cells = members.select("scope", "name", "cohort", "model", "from_rank", "outcome", "obligors")
    for scope, name, cohort, model, start, end, obligors in cells.iter_rows():
        for group in [("pool", "all"), *[("model", model)] * has_models]:
            moves[(scope, name), cohort, *group][start - 1, end - 1] += obligors
    pools: dict[Scope, list[Pool]] = {}
    for key in sorted(moves):
        pools.setdefault(key[0], []).append(Pool(*key[1:], moves[key]))
    return pools
