"""Tables of the migration matrices."""

from typing import get_args

import pandera.polars as pa
import polars as pl

from ..settings.ratings import Method
from .base import DefaultAccount, Handover, Table, column

_ROW = ["segment", "method", "horizon_months", "from_grade"]
_WHY = "Why there is no estimate, or what to bear in mind about it."


class MigrationGrades(Handover):
    """One grade that moves were counted on, best first and default last."""

    grade: str = column("The grade, or the state.")
    rated: bool = column("Whether grades are ratings rather than states.")
    step_months: int = column("Months between observations.", isin=[1, 3, 12])

    class Config:
        name = "migration_grades"
        unique = ["grade"]


class _OfSegment(Table):
    segment: str = column("The segment, or `all`.")


class _OfMethod(_OfSegment):
    method: str = column("The estimator.", isin=get_args(Method))


class MigrationCounts(_OfSegment):
    """One kind of move between grades as delivered, over all periods of one length (`cohort`)."""

    months: int = column("The length: the step, a year, or a horizon.", ge=1)
    absorbing: bool = column("Whether a default in any month counts, or the period's end.")
    from_grade: str = column("The grade at the start.")
    to_grade: str = column("The grade at the end, or `exit`.")
    obligors: int = column("Obligors, once for each period.", gt=0)

    class Config:
        name = "migration_counts"
        unique = ["segment", "months", "absorbing", "from_grade", "to_grade"]


class MigrationSteps(_OfSegment):
    """One kind of move in a step, with grades carried over gaps, for every method but `cohort`."""

    months: int = column("The step.", ge=1)
    from_grade: str = column("The last known grade at the start.")
    to_grade: str = column("The last known grade at the end, or `exit`.")
    obligors: int = column("Obligors, once for each step.", gt=0)

    class Config:
        name = "migration_steps"
        unique = ["segment", "from_grade", "to_grade"]


class MigrationDefaults(DefaultAccount):
    """The obligors' defaults that one count of moves used, or left out, for one reason."""

    class Config:
        name = "migration_defaults"
        unique = ["count", "reason"]


class Migration(_OfMethod):
    """One cell of one method's migration matrix."""

    horizon_months: int = column("The horizon.", ge=1)
    from_grade: str = column("The grade at the start.")
    to_grade: str = column("The grade at the end; in `cohort`, also `exit`.")
    probability: float = column("The chance of that move.", unit="share", nullable=True)
    low: float = column("Bottom of its interval (`cohort`, `bayes`).", unit="share", nullable=True)
    high: float = column("Top of that interval.", unit="share", nullable=True)
    reason: str = column(_WHY, nullable=True)

    class Config:
        name = "migration"
        unique = [*_ROW, "to_grade"]

    @pa.dataframe_check(error="a row must sum to one, or be null with a reason")
    def rows_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        cell = pl.col("probability")
        whole = (cell.sum().over(_ROW) - 1).abs() < 1e-9
        explained = pl.col("reason").is_not_null() & (cell.count().over(_ROW) == 0)
        return data.lazyframe.select(pl.when(cell.is_null()).then(explained).otherwise(whole))

    @pa.dataframe_check(error="a probability must lie in its interval")
    def inside_interval(cls, data: pa.PolarsData) -> pl.LazyFrame:
        inside = pl.col("probability").is_between("low", "high")
        return data.lazyframe.select(inside.fill_null(True))


class MigrationGenerator(_OfMethod):
    """One cell of a generator. For `cohort` and `monotone` it is the repaired logarithm."""

    from_grade: str = column("The grade left.")
    to_grade: str = column("The grade entered.")
    rate: float = column("Moves a year; null for a grade that nobody held.", nullable=True)

    class Config:
        name = "migration_generator"
        unique = ["segment", "method", "from_grade", "to_grade"]

    @pa.dataframe_check(error="rates off the diagonal must be 0 or more, and rows sum to zero")
    def is_a_generator(cls, data: pa.PolarsData) -> pl.LazyFrame:
        rate = pl.col("rate").fill_null(0)
        signed = (rate >= 0) | (pl.col("from_grade") == pl.col("to_grade"))
        balanced = rate.sum().over("segment", "method", "from_grade").abs() < 1e-9
        return data.lazyframe.select(signed & balanced)


class MigrationPd(_OfMethod):
    """One grade's chance of default within some years, from the chained one-year matrix."""

    grade: str = column("The grade today.")
    year: int = column("Years ahead.", ge=1)
    cumulative_pd: float = column("The chance of default by then.", unit="share", nullable=True)
    low: float = column("Bottom of its credible interval (`bayes`).", unit="share", nullable=True)
    high: float = column("Top of that interval.", unit="share", nullable=True)
    reason: str = column(_WHY, nullable=True)

    class Config:
        name = "migration_pd"
        unique = ["segment", "method", "grade", "year"]

    @pa.dataframe_check(error="a cumulative PD must not fall")
    def never_falls(cls, data: pa.PolarsData) -> pl.LazyFrame:
        change = pl.col("cumulative_pd").diff().over("segment", "method", "grade")
        return data.lazyframe.select(change.fill_null(0) > -1e-12)


class MigrationBehaviour(_OfMethod):
    """How well behaved one matrix is: the share of each kind of comparison that holds."""

    horizon_months: int = column("The horizon.", ge=1)
    pd_rises: float = column("The PD rises down the scale.", unit="share", nullable=True)
    rows_fall: float = column("Rows fall away from the diagonal.", unit="share", nullable=True)
    worse_rises: float = column(
        "The chance of a given grade or worse rises down the scale.", unit="share", nullable=True
    )

    class Config:
        name = "migration_behaviour"
        unique = ["segment", "method", "horizon_months"]

    @pa.dataframe_check(error="the monotone matrix must meet every comparison")
    def monotone_is_so(cls, data: pa.PolarsData) -> pl.LazyFrame:
        least = pl.min_horizontal("pd_rises", "rows_fall", "worse_rises").fill_null(1)
        return data.lazyframe.select((pl.col("method") != "monotone") | (least == 1))


class MigrationEmbedding(_OfMethod):
    """Whether a one-year matrix, exits aside, has an exact generator, and what repair cost."""

    determinant: float = column("The matrix's determinant.")
    diagonal_product: float = column("The product of its diagonal.", ge=0, le=1)
    negative_rates: int = column("Negative rates in its logarithm.", ge=0, nullable=True)
    exact: bool = column("Whether the logarithm is a generator as it stands.")
    distance: float = column(
        "Sum of absolute differences from the repaired generator's matrix.", ge=0, nullable=True
    )
    reason: str = column("Why it is not exact.", nullable=True)

    class Config:
        name = "migration_embedding"
        unique = ["segment", "method"]


class MigrationSampler(_OfSegment):
    """One run of the sampler."""

    chains: int = column("Chains.", ge=1)
    draws: int = column("Draws kept, over all chains.", ge=1)
    prior_years: float = column("The prior's weight, as obligor-years in each grade.", gt=0)
    observed_years: float = column("Obligor-years observed, over all grades.", gt=0)
    max_r_hat: float = column("The largest R-hat.", gt=0)
    min_effective_draws: float = column("The smallest effective sample size.", gt=0)
    converged: bool = column("Whether those are at most 1.05 and at least 100.")
    band_chain: int = column("With `select_band`, the chosen band's chain.", ge=1, nullable=True)
    band_first: int = column("Its first draw after burn-in.", ge=1, nullable=True)
    band_last: int = column("Its last.", ge=1, nullable=True)

    class Config:
        name = "migration_sampler"
        unique = ["segment"]


class MigrationConvergence(_OfSegment):
    """How well the chains agree on one figure of one grade."""

    grade: str = column("The grade.")
    quantity: str = column("Its one-year `pd`, or chance of `staying`.", isin=["pd", "staying"])
    r_hat: float = column("Rank-normalised split R-hat; 1 when the chains agree.", gt=0)
    effective_draws: float = column("Bulk effective sample size.", gt=0)
    converged: bool = column("Whether those are at most 1.05 and at least 100.")

    class Config:
        name = "migration_convergence"
        unique = ["segment", "grade", "quantity"]


class MigrationTrace(Handover):
    """One of a few draws of the one-year PD that the chains agree least on."""

    segment: str = column("The segment, or `all`.")
    grade: str = column("The grade.")
    chain: int = column("The chain.", ge=1)
    draw: int = column("The draw, after burn-in.", ge=1)
    pd: float = column("The PD.", unit="share")

    class Config:
        name = "migration_trace"
        unique = ["segment", "chain", "draw"]
