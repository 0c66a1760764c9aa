"""Tables of the PD curves."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, column

CURVES = ("performing_to_watch", "performing_to_default", "watch_to_default")
METHODS = ("estimated", "scalar", "likelihood", "challenger", "supplied")
LEVELS = ("ok", "underestimated", "overestimated")
READINGS = ("in line", "slightly under", "under", "over", "unclear")
CAUSES = ("method", "book", "method and book", "unclear")
KEY = ["segment", "curve"]
ROUND = [*KEY, "iteration", "method"]

_AGE = "Months observed, not months since origination."
_ELIGIBLE = "Operations in the curve's starting state at the cut-off."
_EVENTS = "Eligible operations that showed the arrival state within 12 months."
_ANNUAL_PD = "Probability of the event within 12 months."


def _holds(data: pa.PolarsData, rule: pl.Expr) -> pl.LazyFrame:
    return data.lazyframe.select(rule.fill_null(True))


class _OfCurve(Table):
    segment: str = column("The segment.")
    curve: str = column("performing_to_watch, performing_to_default or watch_to_default.")


class _OfRound(_OfCurve):
    iteration: int = column(
        "0 for the estimate, then one for each correction; null if tested only to compare.",
        ge=0,
        nullable=True,
    )
    method: str = column("estimated, scalar, likelihood, challenger or supplied.", isin=METHODS)

    @pa.dataframe_check(error="only a curve tested to compare has no iteration")
    def numbered(cls, data: pa.PolarsData) -> pl.LazyFrame:
        compared = pl.col("method").is_in(["challenger", "supplied"])
        return _holds(data, pl.col("iteration").is_null() == compared)


class _OfCohort(_OfCurve):
    @pa.dataframe_check(error="more events than eligible operations")
    def events_are_eligible(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _holds(data, pl.col("events") <= pl.col("eligible"))


class LifeTable(_OfCurve):
    """One row for each segment, curve and age: who was there, and how they left."""

    age: int = column(_AGE, ge=1)
    at_start: int = column("Operations that had not left at an earlier age.", ge=0)
    events: int = column("First showed the arrival state at this age.", ge=0)
    settled: int = column("Left the book before the cut-off.", ge=0)
    other_exits: int = column("On performing_to_watch, defaulted with no watch month.", ge=0)
    censored: int = column("Were one month younger than this at the cut-off.", ge=0)
    at_risk: int = column("at_start less censored.", ge=0)
    hazard: float = column(
        "events / at_risk; null with nobody at risk.", unit="share", nullable=True
    )

    class Config:
        name = "life_table"
        unique = [*KEY, "age"]

    @pa.dataframe_check(error="the exits do not lead to the next age's at_start")
    def everyone_leaves_once(cls, data: pa.PolarsData) -> pl.LazyFrame:
        exits = pl.sum_horizontal("events", "settled", "other_exits", "censored")
        following = pl.col("at_start").shift(-1, fill_value=0).over(KEY)
        return _holds(data, pl.col("at_start") - exits == following)

    @pa.dataframe_check(error="at_risk or the hazard does not follow from the counts")
    def hazard_follows(cls, data: pa.PolarsData) -> pl.LazyFrame:
        at_risk, hazard = pl.col("at_risk"), pl.col("hazard")
        return _holds(
            data,
            (at_risk == pl.col("at_start") - pl.col("censored"))
            & (hazard.is_null() == (at_risk == 0))
            & ((hazard * at_risk - pl.col("events")).abs() < 1e-6),
        )


class ObservedCohort(_OfCohort):
    """One row for each segment, curve and age at the cut-off: what the next 12 months brought."""

    age: int = column("Consecutive months in the starting state, up to the cut-off.", ge=1)
    eligible: int = column(_ELIGIBLE, ge=0)
    events: int = column(f"{_EVENTS} Null until all 12 have arrived.", ge=0, nullable=True)

    class Config:
        name = "observed_cohort"
        unique = [*KEY, "age"]


class Curves(_OfRound):
    """One row for each curve, round of correction and age."""

    age: int = column(_AGE, ge=1)
    hazard: float = column("The hazard that was smoothed, if any.", unit="share", nullable=True)
    monthly_pd: float = column(
        "a + b ln(age), kept in range; for a broken line, what compounds to annual_pd.",
        unit="share",
        nullable=True,
    )
    annual_pd: float = column(_ANNUAL_PD, unit="share")
    annual_pd_low: float = column(
        "Lower end of the 1 - alpha band of an estimate, challenger or refit.",
        unit="share",
        nullable=True,
    )
    annual_pd_high: float = column("Upper end of that band.", unit="share", nullable=True)

    class Config:
        name = "curves"
        unique = [*ROUND, "age"]

    @pa.dataframe_check(error="the annual PD is outside its band")
    def inside_band(cls, data: pa.PolarsData) -> pl.LazyFrame:
        low, high = pl.col("annual_pd_low") - 1e-12, pl.col("annual_pd_high") + 1e-12
        return _holds(data, pl.col("annual_pd").is_between(low, high))


class Backtest(_OfRound):
    """One row for each curve, round and age. Tests are null where there is nothing to test."""

    age: int = column("Consecutive months in the starting state, up to the cut-off.", ge=1)
    eligible: int = column(_ELIGIBLE, ge=0)
    events: int = column(f"{_EVENTS} Null while pending.", ge=0, nullable=True)
    annual_pd: float = column(_ANNUAL_PD, unit="share")
    expected: float = column("eligible x annual_pd.", ge=0)
    chi2: float = column("Chi-square statistic, where it applies.", ge=0, nullable=True)
    chi2_p: float = column("Its p-value.", unit="p", nullable=True)
    two_sided_p: float = column("Two-sided binomial p-value.", unit="p", nullable=True)
    upper_p: float = column("Binomial p-value for underestimation.", unit="p", nullable=True)
    lower_bound: float = column("Lowest rate accepted.", unit="share", nullable=True)
    upper_bound: float = column("Highest rate accepted.", unit="share", nullable=True)
    reading: str = column(
        "in line, slightly under, under, over, or unclear where the tests disagree.",
        isin=READINGS,
        nullable=True,
    )

    class Config:
        name = "backtest"
        unique = [*ROUND, "age"]

    @pa.dataframe_check(error="an age is tested exactly when it has an observed cohort")
    def tested_where_observed(cls, data: pa.PolarsData) -> pl.LazyFrame:
        observed = (pl.col("eligible") > 0) & pl.col("events").is_not_null()
        results = pl.col("two_sided_p", "upper_p", "lower_bound", "upper_bound", "reading")
        return _holds(data, pl.all_horizontal(results.is_not_null() == observed))

    @pa.dataframe_check(error="events exceed the eligible, or the bounds are out of order")
    def in_order(cls, data: pa.PolarsData) -> pl.LazyFrame:
        bounds = pl.col("lower_bound") <= pl.col("upper_bound")
        return _holds(data, bounds & (pl.col("events") <= pl.col("eligible")))


def _share_of(what: str) -> float:
    return column(f"Share of the eligible at ages where {what}.", unit="share", nullable=True)


class Verdicts(_OfRound):
    """One row for each curve and round. A curve that could not be estimated has one, saying why."""

    a: float = column("Intercept of the monthly PD.", nullable=True)
    b: float = column("Slope of the monthly PD in ln(age).", nullable=True)
    delta: float = column("The scalar correction that produced this round.", gt=-1, nullable=True)
    chi2_pass: float = _share_of("chi-square applies and does not reject")
    chi2_fail: float = _share_of("chi-square rejects")
    both_pass: float = _share_of("neither binomial test rejects")
    under: float = _share_of("both binomial tests reject")
    slightly_under: float = _share_of("only the upper test rejects")
    over: float = _share_of("only the two-sided test rejects")
    eligible: int = column(_ELIGIBLE, ge=0)
    events: int = column(f"{_EVENTS} Null while pending.", ge=0, nullable=True)
    expected: float = column("Events that the curve expects.", ge=0, nullable=True)
    accepted: bool = column("The age-by-age verdict; null where there is none.", nullable=True)
    reason: str = column("Why it is rejected, or has no verdict, or how judged.", nullable=True)
    final: bool = column("The curve to use: one row of each curve that could be estimated.")
    level: str = column(
        "Total events against expected: ok, underestimated or overestimated.",
        isin=LEVELS,
        nullable=True,
    )
    level_p: float = column("Two-sided p-value of the total.", unit="p", nullable=True)
    level_p_correlated: float = column(
        "The same with correlated events, at [curves] asset_correlation.", unit="p", nullable=True
    )
    ratio: float = column("events / expected.", ge=0, nullable=True)
    brier: float = column("Mean squared error of the PDs; lower is better.", ge=0, nullable=True)
    stopped: str = column("Why correction went no further than this round.", nullable=True)
    power: float = column(
        "Chance that the level test flags a true PD of half the curve's.",
        unit="share",
        nullable=True,
    )
    conclusive: bool = column(
        "False if accepted with no level flag but with power under [curves] min_power: too "
        "little data to tell. Null where there is no verdict.",
        nullable=True,
    )
    knots: int = column(
        "The knots of a broken line, which has no a and b; else null.", ge=1, nullable=True
    )

    class Config:
        name = "verdicts"
        unique = ROUND

    @pa.dataframe_check(error="the binomial outcomes do not sum to one")
    def outcomes_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        total = pl.sum_horizontal("both_pass", "under", "slightly_under", "over")
        return _holds(data, (total - pl.col("accepted").is_not_null().cast(int)).abs() < 1e-9)

    @pa.dataframe_check(error="an estimated curve must have exactly one final round")
    def one_final(cls, data: pa.PolarsData) -> pl.LazyFrame:
        estimated = (pl.col("method") == "estimated") & pl.col("expected").is_not_null()
        return _holds(data, pl.col("final").sum().over(KEY) == estimated.sum().over(KEY))

    @pa.dataframe_check(error="a correction that is not accepted is final")
    def final_is_sound(cls, data: pa.PolarsData) -> pl.LazyFrame:
        sound = (pl.col("method") == "estimated") | pl.col("accepted").fill_null(False)
        return _holds(data, ~pl.col("final") | (sound & pl.col("iteration").is_not_null()))

    @pa.dataframe_check(error="a curve that is not accepted gives no reason")
    def explained(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _holds(data, pl.col("accepted").fill_null(False) | pl.col("reason").is_not_null())

    @pa.dataframe_check(error="a verdict lacks its level test")
    def level_is_tested(cls, data: pa.PolarsData) -> pl.LazyFrame:
        names = ("level", "level_p", "level_p_correlated", "ratio", "brier", "power", "conclusive")
        results = pl.col(names).is_null()
        return _holds(data, pl.all_horizontal(results == pl.col("accepted").is_null()))


class CurveMisses(_OfCurve):
    """One row for each tested estimate: what its miss owes to the method, and what to the book."""

    missed: bool = column("Whether the estimate is rejected, or flagged on its level.")
    events: int = column(_EVENTS, ge=0)
    expected: float = column("Events that the estimate expects.", gt=0)
    usual: float = column(
        "Events at the rates of the window's own cohorts; null if those are too few.",
        gt=0,
        nullable=True,
    )
    method_ratio: float = column("usual / expected.", gt=0, nullable=True)
    method_p: float = column("Two-sided p-value of that ratio.", unit="p", nullable=True)
    book_ratio: float = column("events / usual.", ge=0, nullable=True)
    book_p: float = column("Two-sided p-value of that ratio.", unit="p", nullable=True)
    cause: str = column(
        "method, book, method and book, or unclear. Null where the estimate did not miss, unless "
        "the book changed.",
        isin=CAUSES,
        nullable=True,
    )

    class Config:
        name = "curve_misses"
        unique = KEY

    @pa.dataframe_check(error="a miss has no cause, or the ratios do not multiply to it")
    def accounted_for(cls, data: pa.PolarsData) -> pl.LazyFrame:
        product = pl.col("expected") * pl.col("method_ratio") * pl.col("book_ratio")
        named = ~pl.col("missed") | pl.col("cause").is_not_null()
        return _holds(data, named & ((product - pl.col("events")).abs() < 1e-6))


class CurveHistory(_OfCohort):
    """One row for each curve and cut-off in the window: this run's curve against that cohort."""

    cutoff: str = column("A cut-off whose next 12 months have all arrived.", unit="month")
    eligible: int = column(_ELIGIBLE, ge=1)
    events: int = column(_EVENTS, ge=0)
    expected: float = column("Events expected by the estimate.", gt=0)
    ratio: float = column("events / expected.", ge=0)
    final_expected: float = column("Events expected by the final curve.", gt=0)
    final_ratio: float = column("events / final_expected.", ge=0)

    class Config:
        name = "curve_history"
        unique = [*KEY, "cutoff"]


class CurveEligibility(Table):
    """One row for each segment, state and reason: who at the cut-off is tested, and who is not."""

    segment: str = column("The segment at the cut-off.")
    state: str = column("The state at the cut-off.", isin=["performing", "watch", "default"])
    eligible: bool = column("Whether they are in the observed cohort.")
    reason: str = column("Why they are, or are not.")
    operations: int = column("How many.", ge=1)

    class Config:
        name = "curve_eligibility"
        unique = ["segment", "state", "reason"]


class CurveDefaults(DefaultAccount):
    """One row for each curve to default and reason: the window's and the backtest's defaults."""

    class Config:
        name = "curve_defaults"
        unique = ["count", "reason"]


class DefaultFates(Handover):
    """One row for each curve to default, fate and segment: the defaults that met that fate."""

    curve: str = column("performing_to_default or watch_to_default.")
    fate: str = column("The count that they are in, or the rule that leaves them out.")
    segment: str = column("The segment that they are counted in; empty for those left out.")
    defaults: int = column("How many.", ge=1)

    class Config:
        name = "default_fates"
        unique = ["curve", "fate", "segment"]


class PastCohorts(_OfCohort, Handover):
    """One row for each segment, curve, fully observed cut-off and age with someone eligible."""

    cutoff: int = column("The cut-off's month number.")
    age: int = column("Consecutive months in the starting state, up to that cut-off.", ge=1)
    eligible: int = column(_ELIGIBLE, ge=1)
    events: int = column(_EVENTS, ge=0)

    class Config:
        name = "past_cohorts"
        unique = [*KEY, "cutoff", "age"]


class CurveLines(_OfCurve, Handover):
    """One row for each segment and curve: the line through its hazards, or why there is none."""

    a: float = column("Intercept of the monthly PD.", nullable=True)
    b: float = column("Slope of the monthly PD in ln(age).", nullable=True)
    var_a: float = column("Sampling variance of a.", ge=0, nullable=True)
    cov_ab: float = column("Sampling covariance of a and b.", nullable=True)
    var_b: float = column("Sampling variance of b.", ge=0, nullable=True)
    reason: str = column("Why there is no line.", nullable=True)

    class Config:
        name = "curve_lines"
        unique = KEY

    @pa.dataframe_check(error="a row must have either a line or a reason")
    def line_or_reason(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _holds(data, pl.col("a").is_null() != pl.col("reason").is_null())


class PooledCohorts(_OfCohort, Handover):
    """One row for each curve and age: the 12-month cohorts that ended in the window, added up."""

    age: int = column("Consecutive months in the starting state.", ge=1)
    eligible: int = column("Operations, once for each cohort that they were in.", ge=0)
    events: int = column("Their events, counted likewise.", ge=0)

    class Config:
        name = "pooled_cohorts"
        unique = [*KEY, "age"]


class SuppliedCurves(_OfCurve, Handover):
    """One row for each curve in force and age of the window."""

    age: int = column(_AGE, ge=1)
    hazard: float = column("The hazard supplied, if any.", unit="share", nullable=True)
    monthly_pd: float = column("The monthly PD, if known.", unit="share", nullable=True)
    annual_pd: float = column(_ANNUAL_PD, unit="share")

    class Config:
        name = "supplied_curves"
        unique = [*KEY, "age"]


class CohortChanges(Handover):
    """One row for each segment, state, month of entering it, and cut-off whose cohort differs."""

    segment: str = column("The segment at the cut-off.")
    state: str = column("The starting state.", isin=["performing", "watch"])
    since: int = column("The month number from which the operations have been in that state.")
    cutoff: int = column("The cut-off's month number.")
    eligible: int = column("Change in the eligible operations from the month before.")
    to_watch: int = column("Change in those that reach watch, before any default, in 12 months.")
    to_default: int = column("Change in those that reach default in 12 months.")

    class Config:
        name = "cohort_changes"
        unique = ["segment", "state", "since", "cutoff"]

    @pa.dataframe_check(error="a running sum is negative")
    def nobody_leaves_twice(cls, data: pa.PolarsData) -> pl.LazyFrame:
        sums = (
            pl.col("eligible", "to_watch", "to_default").cum_sum().over("segment", "state", "since")
        )
        return _holds(data, pl.all_horizontal(sums >= 0))


class CurveWindow(Handover):
    """One row: the month numbers that the curves read."""

    start: int = column("The first month of the window.")
    cutoff: int = column("The last month of the window.")
    last_month: int = column("The last month of the observation period that has arrived.")

    class Config:
        name = "curve_window"
