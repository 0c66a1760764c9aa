"""From the counts to each year's pool, and to the account of who was left out of it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.text import term

NO_MODEL = term("(no model)", "(sem modelo)")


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
        members = year.filter("in_pool").with_columns(pl.col("model").fill_null(NO_MODEL.en))
        models = sorted(members.partition_by("model", as_dict=True).items()) if has_models else []
        parts = [("model", str(model), part) for (model,), part in models]
        for level, key, part in [*parts, ("pool", "all", members)]:
            moves = np.zeros((default - 1, default + 1))
            cells = (part["from_rank"].to_numpy() - 1, part["outcome"].to_numpy() - 1)
            np.add.at(moves, cells, part["obligors"].to_numpy())
            pools.append(Pool(str(cohort), level, key, moves))
    return pools


def cohort_table(outcomes: pl.DataFrame, default: int) -> pl.DataFrame:
    def among(*conditions: pl.Expr) -> pl.Expr:
        return pl.col("obligors").filter(*conditions).sum()

    start, outcome, in_pool = pl.col("from_rank"), pl.col("outcome"), pl.col("in_pool")
    mover = pl.col("rated") & pl.col("moved")
    return (
        outcomes.group_by("cohort")
        .agg(
            on_book=pl.col("obligors").sum(),
            in_default=among(start == default),
            unrated=among(start == 0),
            moved_model=among(mover),
            moved_defaults=among(mover, outcome == default),
            obligors=among(in_pool),
            defaults=among(in_pool, outcome == default),
            exits=among(in_pool, outcome > default),
        )
        .sort("cohort")
    )
