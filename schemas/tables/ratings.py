"""The rating scale that the static pool, migration and the credit-cycle factor share."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, column


class RatingScale(Table):
    """One grade of the scale, best first. The last row is the default grade."""

    grade: str = column("The grade.", unique=True)
    rank: int = column("Its place: 1 is the best, and default comes last.", ge=1)
    is_default: bool = column("Whether this is the default grade.")
    procedural: bool = column("Whether arrears assign it rather than a model.")
    pd: float = column("The assigned one-year PD, if any.", unit="share", nullable=True)
    pd_min: float = column("The bottom of its PD band.", unit="share", nullable=True)
    pd_max: float = column("The top of its PD band.", unit="share", nullable=True)
    score_from: float = column("The lowest score in the grade.", nullable=True)
    score_below: float = column("The score at which the next grade starts.", nullable=True)

    class Config:
        name = "rating_scale"
        unique = ["rank"]

    @pa.dataframe_check(error="ranks must count from 1 and end with default")
    def ranks_end_with_default(cls, data: pa.PolarsData) -> pl.LazyFrame:
        rank = pl.col("rank")
        in_order = rank == pl.int_range(1, pl.len() + 1)
        return data.lazyframe.select(in_order & (pl.col("is_default") == (rank == pl.len())))


class ScoreDefaults(DefaultAccount):
    """The obligors' defaults used, or left out for one reason, in cutting a score into grades."""

    class Config:
        name = "score_defaults"
        unique = ["count", "reason"]


class RatingMap(Handover):
    """One rating as delivered, with its place on the scale."""

    rating: str = column("The delivered text.")
    rank: int = column("The rank of its grade; null if withdrawn.", ge=1, nullable=True)

    class Config:
        name = "rating_map"
        unique = ["rating"]
