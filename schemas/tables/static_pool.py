"""Tables of the static-pool validation."""

from typing import Any

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, Unit, column

SCOPES = ("book", "segment", "portfolio")
_OF = ["scope", "name"]
_SCOPE = "`book`; `segment`; or `portfolio`, the obligors with an operation eligible for it."
_NAME = "The segment, the portfolio, or `all`."


def _optional(description: str, unit: Unit | None = None, **checks: Any) -> Any:
    return column(description, unit=unit, nullable=True, **checks)


class PoolCounts(Handover):
    """The obligors of one cohort who began alike and had the same kind of year."""

    scope: str = column(_SCOPE, isin=SCOPES)
    name: str = column(_NAME)
    cohort: str = column("The pool's starting month.", unit="month")
    model: str = _optional("The model of the worst operation at the start.")
    from_rank: int = _optional("Rank at the start; 0 if unrated; null if not on the book.", ge=0)
    to_rank: int = column("Rank at the end; default if left in default; else 0 if gone.", ge=0)
    defaulted: bool = column("In default in any month.")
    moved: bool = column("Moved to another model before any default.")
    obligors: int = column("How many.", gt=0)

    class Config:
        name = "pool_counts"
        unique = [*_OF, "cohort", "model", "from_rank", "to_rank", "defaulted", "moved"]


class _OfCohort(Table):
    cohort: str = column("The pool's starting month.", unit="month")


class _OfGroup(_OfCohort):
    level: str = column("`grade`, `model` or `pool`.", isin=["grade", "model", "pool"])
    key: str = column("The grade, the model, or `all`.")


class StaticPool(_OfGroup):
    """One grade, model or whole pool in one year: its assigned PD against its defaults."""

    obligors: int = column("Rated and not in default at the start.", ge=0)
    defaults: int = column("Those of them who defaulted.", ge=0)
    default_rate: float = _optional("Defaults over obligors.", "share")
    pd: float = _optional("The assigned PD; for a model or pool, its obligors' mean.", "share")
    z: float = _optional("Standard errors by which the rate is above the PD.")
    two_sided_p: float = _optional("Two-sided p-value of z.", "p")
    upper_p: float = _optional("P-value of z against a PD that is too low.", "p")
    binomial_p: float = _optional("Exact chance of so many defaults or more.", "p")
    jeffreys_p: float = _optional("Jeffreys p-value against a PD that is too low.", "p")
    ci_low: float = _optional("Bottom of the rate's 95% Jeffreys interval.", "share")
    ci_high: float = _optional("Top of that interval.", "share")
    light: str = _optional("`green`, `amber` or `red`.", isin=["green", "amber", "red"])
    too_small_for_z: bool = _optional("Under 5 defaults or survivors are expected.")
    above_band: bool = _optional("Whether the rate is above the grade's PD band.")
    low_default_bound: float = _optional("Pluto-Tasche upper bound on the PD.", "share")
    reason: str = _optional("Why there is no test.")
    share: float = _optional(
        "Its share of the pool's obligors, procedural grades included.", "share"
    )

    class Config:
        name = "static_pool"
        unique = ["cohort", "level", "key"]

    @pa.dataframe_check(error="the rate must be defaults over obligors, inside its interval")
    def rate_is_consistent(cls, data: pa.PolarsData) -> pl.LazyFrame:
        rate = pl.col("default_rate")
        exact = (rate * pl.col("obligors") - pl.col("defaults")).abs() < 1e-6
        holds = exact & rate.is_between("ci_low", "ci_high")
        return data.lazyframe.select(holds.fill_null(pl.col("obligors") == 0))

    @pa.dataframe_check(error="a row must have either a light or a reason")
    def light_or_reason(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("light").is_null() != pl.col("reason").is_null())


class StaticPoolLevels(_OfGroup):
    """The z-test's decisions and the intervals for one row of `static_pool`, at one level."""

    significance: float = column("1%, 5% or 10%.", unit="share")
    two_sided_rejects: bool = _optional("Whether the rate differs from the PD.")
    upper_rejects: bool = _optional("Whether the rate is above the PD.")
    normal_low: float = _optional("Bottom of the normal interval.", "share")
    normal_high: float = _optional("Top of the normal interval.", "share")
    jeffreys_low: float = _optional("Bottom of the Jeffreys interval.", "share")
    jeffreys_high: float = _optional("Top of the Jeffreys interval.", "share")

    class Config:
        name = "static_pool_levels"
        unique = ["cohort", "level", "key", "significance"]


class StaticPoolCohorts(_OfCohort):
    """One cohort: how the obligors on the book in its first month come down to the pool."""

    on_book: int = column("Obligors on the book.", ge=0)
    in_default: int = column("Left out: in default.", ge=0)
    unrated: int = column("Left out: blank or withdrawn rating.", ge=0)
    moved_model: int = column("Left out: moved to another model while performing.", ge=0)
    moved_defaults: int = column("Those movers who then defaulted.", ge=0)
    obligors: int = column("The pool, procedural grades included.", ge=0)
    defaults: int = column("Its defaults.", ge=0)
    exits: int = column("Those of it who left or lost their rating without defaulting.", ge=0)

    class Config:
        name = "static_pool_cohorts"
        unique = ["cohort"]

    @pa.dataframe_check(error="the pool and those left out must add up to the book")
    def adds_up(cls, data: pa.PolarsData) -> pl.LazyFrame:
        parts = pl.sum_horizontal("in_default", "unrated", "moved_model", "obligors")
        return data.lazyframe.select(parts == pl.col("on_book"))


class PoolDefaults(DefaultAccount):
    """One row for each way in which the tests used a default, or did not, over all the pools.

    A default is an obligor in default in any month of a pool's year, once for each year.
    """

    class Config:
        name = "pool_defaults"
        unique = ["count", "reason"]


class StaticPoolStatistics(_OfGroup):
    """Discrimination, stability and concentration of one model or whole pool in one year."""

    obligors: int = column("Obligors, procedural grades included.", ge=0)
    auc: float = _optional("Chance that a defaulter had a worse grade than a survivor.", "p")
    auc_std_error: float = _optional("DeLong's standard error.", ge=0)
    initial_auc: float = _optional("The AUC at initial validation.", "p")
    auc_p: float = _optional("P-value against an AUC that has fallen.", "p")
    auc_without_procedural: float = _optional("The AUC over the grades that models assign.", "p")
    upper_bandwidth: float = _optional("Notches of downgrades over the most possible.", "p")
    lower_bandwidth: float = _optional("The same for upgrades.", "p")
    concentration_cv: float = _optional("Coefficient of variation of the grades' shares.", ge=0)
    concentration_hi: float = _optional("The ECB's Herfindahl index: 0 even, 1 one grade.", "p")
    stability_index: float = _optional("Population stability index, start to end.", ge=0)
    same_grade: float = _optional("Share that ended in the grade it began in.", "share")
    within_one: float = _optional("Share that ended within one grade of it.", "share")
    within_two: float = _optional("Share that ended within two.", "share")
    reason: str = _optional("Why a statistic is missing.")

    class Config:
        name = "static_pool_statistics"
        unique = ["cohort", "level", "key"]


class StaticPoolDistribution(_OfCohort):
    """One grade in one cohort: how much of the pool held it at the start and at the end."""

    grade: str = column("The grade.")
    start_obligors: int = column("Obligors at the start.", ge=0)
    end_obligors: int = column("Obligors of the pool at the end, defaults and exits aside.", ge=0)
    start_share: float = _optional("Share of the pool at the start.", "share")
    end_share: float = _optional("Share of those with a performing grade at the end.", "share")

    class Config:
        name = "static_pool_distribution"
        unique = ["cohort", "grade"]


class StaticPoolMoves(_OfCohort):
    """One cell of a cohort's start-to-end table."""

    from_grade: str = column("The grade at the start.")
    to_grade: str = column("The grade at the end, the default grade, or `exit`.")
    obligors: int = column("How many.", ge=0)
    share_of_pool: float = _optional("Over the whole pool; null for an empty grade.", "share")
    z: float = _optional("The ECB's test of the cell against its neighbour nearer the diagonal.")
    p_value: float = _optional("Small where the cell is fuller than that neighbour.", "p")
    share_of_grade: float = _optional("Over those who began in the grade.", "share")
    or_worse: float = _optional(
        "Their share that ended in `to_grade`, a worse grade or default; null for `exit`.", "share"
    )

    class Config:
        name = "static_pool_moves"
        unique = ["cohort", "from_grade", "to_grade"]

    @pa.dataframe_check(error="a cohort's shares must sum to one")
    def sums_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        share = pl.col("share_of_pool")
        pool = [name for name in (*_OF, "cohort") if name in data.lazyframe.collect_schema()]
        return data.lazyframe.select(share.is_null() | ((share.sum().over(pool) - 1).abs() < 1e-9))


class _OfScope(Table):
    scope: str = column(_SCOPE, isin=SCOPES)
    name: str = column(_NAME)


class StaticPoolYears(_OfScope):
    """One grade, model or whole pool of one scope: its default rates over the years it was held."""

    level: str = column("`grade`, `model` or `pool`.", isin=["grade", "model", "pool"])
    key: str = column("The grade, the model, or `all`.")
    years: int = column("Pools in which it had obligors.", ge=1)
    obligors: int = column("Those obligors, once for each year.", ge=1)
    defaults: int = column("Their defaults.", ge=0)
    pooled_rate: float = column("Defaults over obligors.", unit="share")
    mean_rate: float = column("The mean of the yearly rates: the long-run rate.", unit="share")
    lowest_rate: float = column("The best year's rate.", unit="share")
    highest_rate: float = column("The worst year's rate.", unit="share")
    pd: float = _optional("The mean of the yearly assigned PDs.", "share")
    years_above_band: int = _optional("Years with a rate above the grade's band.", ge=0)
    years_not_green: int = _optional("Years with an amber or red light.", ge=0)
    upper_p: float = _optional("P-value against a PD too low on average; needs 3 years.", "p")

    class Config:
        name = "static_pool_years"
        unique = [*_OF, "level", "key"]


class StaticPoolStability(_OfScope):
    """One starting grade of one scope's pool: where its obligors ended, as shares of them."""

    cohort: str = column("The pool's starting month.", unit="month")
    grade: str = column("The grade at the start.")
    obligors: int = column("How many held it.", ge=1)
    same_grade: float = column("Ended in it.", unit="share")
    within_one: float = column("Ended in it or one performing grade away.", unit="share")
    within_two: float = column("Ended at most two performing grades away.", unit="share")
    upgraded: float = column("Ended in a better grade.", unit="share")
    downgraded: float = column("Ended in a worse performing grade.", unit="share")
    defaulted: float = column("Defaulted.", unit="share")
    exited: float = column("Left, or lost their rating, without defaulting.", unit="share")

    class Config:
        name = "static_pool_stability"
        unique = [*_OF, "cohort", "grade"]

    @pa.dataframe_check(error="a grade's outcomes must sum to one")
    def sums_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        total = pl.sum_horizontal("same_grade", "upgraded", "downgraded", "defaulted", "exited")
        return data.lazyframe.select((total - 1).abs() < 1e-9)


class PortfolioPool(StaticPool, _OfScope):
    """`static_pool` for each segment and each portfolio, in the years when it had obligors."""

    class Config:
        name = "portfolio_pool"
        unique = [*_OF, "cohort", "level", "key"]


class PortfolioPoolLevels(StaticPoolLevels, _OfScope):
    """`static_pool_levels` for each segment and each portfolio, in the latest pool."""

    class Config:
        name = "portfolio_pool_levels"
        unique = [*_OF, "cohort", "level", "key", "significance"]


class PortfolioPoolStatistics(StaticPoolStatistics, _OfScope):
    """`static_pool_statistics` for each segment and each portfolio, with no initial AUC."""

    class Config:
        name = "portfolio_pool_statistics"
        unique = [*_OF, "cohort", "level", "key"]


class PortfolioPoolMoves(StaticPoolMoves, _OfScope):
    """`static_pool_moves` for each segment and each portfolio, in the latest pool."""

    class Config:
        name = "portfolio_pool_moves"
        unique = [*_OF, "cohort", "from_grade", "to_grade"]


class _Totals(Table):
    month: str = column("The month judged.", unit="month")
    operations: int = column("Operations on the book.", ge=0)
    in_default: int = column("Those whose obligor is in default.", ge=0)
    unapproved: int = column("Of the rest, those unrated or not under an approved model.", ge=0)
    too_small: int = column("Those that fail only for too small an exposure, or none.", ge=0)
    eligible_operations: int = column("Those that meet every condition.", ge=0)
    eligible_obligors: int = column("Their obligors.", ge=0)
    eligible_exposure: float = column("Their exposure.", unit="money", ge=0)
    herfindahl: float = _optional("Sum of those obligors' squared shares of it.", "share")
    eligible: bool = column("Whether there are any, and the index is within its limit.")
    reason: str = _optional("Why not.")
    other_kind: int = column("Operations that no portfolio takes, or in another currency.", ge=0)

    @pa.dataframe_check(error="the operations must add up")
    def adds_up(cls, data: pa.PolarsData) -> pl.LazyFrame:
        parts = ("in_default", "unapproved", "other_kind", "too_small", "eligible_operations")
        return data.lazyframe.select(pl.sum_horizontal(parts) == pl.col("operations"))


class _OfSegment(Table):
    segment: str = column("The segment.")


class _OfPortfolio(Table):
    portfolio: str = column("The portfolio, or `(no portfolio)`.")


class Collateral(_Totals, _OfSegment):
    """One segment at the cut-off: which of its operations could serve as collateral."""

    class Config:
        name = "collateral"
        unique = ["segment"]


class CollateralPortfolios(_Totals, _OfPortfolio):
    """One portfolio at the start of a pool, at the cut-off or in the last month read."""

    class Config:
        name = "collateral_portfolios"
        unique = ["portfolio", "month"]


class CollateralOperations(Table):
    """One operation at the cut-off or in the last month read: whether it could be pledged."""

    month: str = column("The month judged.", unit="month")
    operation_id: str = column("The operation.")
    obligor_id: str = column("Its obligor.")
    segment: str = column("Its segment.")
    purpose: str = _optional("Its purpose, if a portfolio is limited by purposes.")
    portfolio: str = column("The portfolio that takes its kind, or `(no portfolio)`.")
    rating: str = _optional("Its rating, as delivered.")
    model: str = _optional("The model that rated it.")
    exposure: float = _optional("Its exposure, in its own currency.", "money")
    eligible: bool = column("Whether it meets every condition on an operation.")
    reason: str = _optional("The first condition that it fails.")
    portfolio_eligible: bool = column("Whether its portfolio is eligible. Pledging needs both.")

    class Config:
        name = "collateral_operations"
        unique = ["month", "operation_id"]

    @pa.dataframe_check(error="an operation must be either eligible or have a reason")
    def eligible_or_reason(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("eligible") == pl.col("reason").is_null())


class CollateralReasons(Handover):
    """One row for each month of `collateral_operations` and each reason in it."""

    month: str = column("The month.", unit="month")
    reason: str = column("Why they are not eligible; null if they are.", nullable=True)
    operations: int = column("How many.", gt=0)

    class Config:
        name = "collateral_reasons"
        unique = ["month", "reason"]
