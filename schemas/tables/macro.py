"""Tables of the credit cycle, the macro model and the scenarios."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, column

_PERIOD = "The period's last month."
_BASIS = "What Z is read from: ratings, or arrears. With arrears, each grade is an arrears class."


class ZFactor(Table):
    """One row for each period: the credit-cycle factor, which is positive in good times."""

    period: str = column(_PERIOD, unit="month")
    z: float = column("The factor; null where `reason` says why.", nullable=True)
    rho: float = column("Asset correlation, the same in every row.", unit="share")
    std_error: float = column("Sampling error of Z.", nullable=True, gt=0)
    obligors: int = column(
        "Rated and performing at the start, less those who left; with arrears, operations.", ge=0
    )
    defaults: int = column("Those of them who defaulted in the period.", ge=0)
    reason: str = column("Why the period has no Z.", nullable=True)
    reliability: float = column(
        "How far Z rests on the period's own counts; 1 by the published criterion.",
        unit="share",
        nullable=True,
    )
    basis: str = column(_BASIS, isin=["ratings", "arrears"])

    class Config:
        name = "z_factor"
        unique = ["period"]

    @pa.dataframe_check(error="a period has both Z and a reason, or neither")
    def explained(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("z").is_null() != pl.col("reason").is_null())

    @pa.dataframe_check(error="more defaults than obligors")
    def counted(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("defaults") <= pl.col("obligors"))


class CycleMatrix(Table):
    """One row for each cell of the through-the-cycle matrix of one period, pooled over all."""

    from_grade: str = column("The grade, or the arrears class, at the start.")
    to_grade: str = column("The grade at the end, or default.")
    obligors: int = column("Moves counted over all periods.", ge=0)
    probability: float = column(
        "Share of the row; null if nobody held the grade.", unit="share", nullable=True
    )
    smoothed: float = column(
        "Its estimate by [macro] matrix, which the scenarios then start from; else null.",
        unit="share",
        nullable=True,
    )

    class Config:
        name = "cycle_matrix"
        unique = ["from_grade", "to_grade"]

    @pa.dataframe_check(error="a row of the matrix does not sum to one")
    def rows_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        share = pl.col("probability")
        return data.lazyframe.select(
            share.is_null() | ((share.sum().over("from_grade") - 1).abs() < 1e-9)
        )


class _Cell(Table):
    from_grade: str = column("The grade, or the arrears class, at the start.")
    to_grade: str = column("The grade at the end, or default.")
    probability: float = column("The chance of that move in the period, given Z.", unit="share")


class _OfPeriod(Table):
    period: str = column(_PERIOD, unit="month")
    z: float = column("Its factor.")


class ZMatrices(_Cell, _OfPeriod):
    """One row for each past period and cell: the pooled matrix given that period's Z."""

    observed: float = column(
        "The share that made the move; null if nobody began there.", unit="share", nullable=True
    )

    class Config:
        name = "z_matrices"
        unique = ["period", "from_grade", "to_grade"]


class _OfScenario(Table):
    scenario: str = column("The scenario.")
    period: int = column("1 is the period that starts after the last month read.", ge=1)
    z: float = column("Its factor.")


class ScenarioMatrices(_Cell, _OfScenario):
    """One row for each scenario, forecast period and cell: the matrices behind the lifetime PDs."""

    class Config:
        name = "scenario_matrices"
        unique = ["scenario", "period", "from_grade", "to_grade"]

    @pa.dataframe_check(error="a row of a matrix does not sum to one")
    def rows_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        total = pl.col("probability").sum().over("scenario", "period", "from_grade")
        return data.lazyframe.select((total - 1).abs() < 1e-9)


class ScenarioCoverage(Table):
    """One row for each horizon and grade: the scenarios' PD beside that of every outcome."""

    years: int = column("The horizon.", ge=1)
    grade: str = column("The grade; null for the mix of grades in the history.", nullable=True)
    weighted_pd: float = column("The cumulative PD, weighted over the scenarios.", unit="share")
    whole_pd: float = column("Its mean over a normal shock to base.", unit="share")
    with_error_pd: float = column("And over the equation's own error too.", unit="share")
    offered_pd: float = column('The weighted PD under [macro] spread = "whole".', unit="share")
    variance_share: float = column(
        "The variance of Z between the scenarios, over that under the normal shock.",
        ge=0,
        nullable=True,
    )

    class Config:
        name = "scenario_coverage"
        unique = ["years", "grade"]


class ZDefaults(DefaultAccount):
    """One row for each way in which defaults, up to the last whole period, enter Z or do not."""

    class Config:
        name = "z_defaults"
        unique = ["count", "reason"]


class CycleWindow(Handover):
    """One row: the month numbers that the periods of Z span, and the last month read."""

    first_end: int = column("The last month of the first period.")
    last_end: int = column("The last month of the last whole period.")
    period_months: int = column("Months in a period.", gt=0)
    last_month: int = column("The last month read.")

    class Config:
        name = "cycle_window"


class MacroHistory(Table):
    """One row for each macro variable and period of the file, as the model read it."""

    variable: str = column("The column of the macro file.")
    period: str = column(_PERIOD, unit="month")
    value: float = column("The mean over the period; null if unknown.", nullable=True)
    interpolated: bool = column("Whether the value fills a gap in the file.")

    class Config:
        name = "macro_history"
        unique = ["variable", "period"]


class MacroScreening(Table):
    """One row for Z and one for each macro variable: its correlation and unit-root test."""

    variable: str = column("The column of the macro file, or z.")
    periods: int = column("Periods with both Z and the variable.", ge=0)
    correlation: float = column("Correlation with Z.", nullable=True, ge=-1, le=1)
    kept: bool = column("Whether it was offered to the general model.")
    reason: str = column("Why, or why not.")
    dickey_fuller: float = column(
        "Augmented Dickey-Fuller statistic; null for a short or straight series.", nullable=True
    )
    dickey_fuller_lags: int = column("Lagged changes in that test.", nullable=True, ge=0)
    dickey_fuller_p: float = column("Small values reject a unit root.", unit="p", nullable=True)

    class Config:
        name = "macro_screening"
        unique = ["variable"]


class MacroCorrelations(Table):
    """One row for each pair of macro variables, and each pair of the final equation's terms."""

    among: str = column("variables or terms.", isin=["variables", "terms"])
    first: str = column("One of the pair.")
    second: str = column("The other.")
    periods: int = column("Periods of Z in which both have a value.", ge=0)
    correlation: float = column("Null if too few, or one is flat.", nullable=True, ge=-1, le=1)

    class Config:
        name = "macro_correlations"
        unique = ["among", "first", "second"]


class MacroModel(Table):
    """One row for each term of the final equation for Z."""

    term: str = column("constant; x for a variable; x(-1) for its lag; d(x) for its change.")
    estimate: float = column("The least-squares coefficient.")
    std_error: float = column("Its standard error.", nullable=True, ge=0)
    p_value: float = column("Two-sided t-test of a zero coefficient.", unit="p", nullable=True)
    variable: str = column("The term's variable, or z; null for the constant.", nullable=True)
    lag: int = column("Its lag in periods.", nullable=True, ge=0)
    change: bool = column("Whether it is a change from the period before.", nullable=True)

    class Config:
        name = "macro_model"
        unique = ["term"]


class MacroSelection(Table):
    """One row for each step from the general model to the final one, which is the last."""

    step: int = column("0 is the first model fitted.", ge=0)
    action: str = column("What was decided.")
    tested: str = column("The terms that the step tested, left out or rewrote.", nullable=True)
    p_value: float = column(
        "Of the test that their coefficients are zero.", unit="p", nullable=True
    )
    terms: str = column("The terms left, beside the constant.", nullable=True)
    periods: int = column("Periods in the fit.", gt=0)
    r_squared: float = column("Share of the variance of Z explained.", nullable=True)
    aic: float = column("Akaike's criterion; compare on equal periods.", nullable=True)
    bic: float = column("Schwarz's criterion; compare on equal periods.", nullable=True)

    class Config:
        name = "macro_selection"
        unique = ["step"]


class MacroTests(Table):
    """One row for each specification test of the model left by each step."""

    step: int = column("The step of macro_selection.", ge=0)
    test: str = column("Breusch-Godfrey, Durbin-Watson, RESET or overall F.")
    order: int = column("Breusch-Godfrey's lags, or RESET's highest power.", nullable=True)
    statistic: float = column("The test statistic.", nullable=True)
    p_value: float = column("Its p-value; Durbin-Watson has none.", unit="p", nullable=True)
    reason: str = column("Why the test is missing or invalid.", nullable=True)

    class Config:
        name = "macro_tests"
        unique = ["step", "test", "order"]


class MacroEffects(Table):
    """One row for each variable of the final equation: its lasting effect on Z."""

    variable: str = column("The column of the macro file.")
    long_run_effect: float = column(
        "Change in Z for a lasting rise of one; null if Z would never settle.", nullable=True
    )
    std_deviation: float = column("Of the variable, over the periods of Z.", ge=0)
    expected_sign: int = column("From the settings.", nullable=True, isin=[-1, 1])
    as_expected: bool = column("Whether the effect has that sign.", nullable=True)

    class Config:
        name = "macro_effects"
        unique = ["variable"]


class MacroFit(Table):
    """One row for each period: Z beside the equation's value for it."""

    period: str = column(_PERIOD, unit="month")
    z: float = column("The factor.", nullable=True)
    fitted: float = column("From the final equation; null if a term is unknown.", nullable=True)
    out_of_sample: float = column("From a fit to earlier periods only.", nullable=True)

    class Config:
        name = "macro_fit"
        unique = ["period"]


class MacroErrors(Table):
    """One row for each way to forecast Z one period ahead: its out-of-sample error."""

    forecast: str = column("The model, or one of the two rules that it should beat.")
    periods: int = column("Periods forecast.", ge=0)
    rmse: float = column("Root mean square error.", nullable=True, ge=0)
    mae: float = column("Mean absolute error.", nullable=True, ge=0)
    p_value: float = column(
        "Small values show that the model beats this rule.", unit="p", nullable=True
    )

    class Config:
        name = "macro_errors"
        unique = ["forecast"]


class Scenarios(Table):
    """One row for each scenario."""

    scenario: str = column("base, optimistic, pessimistic, or a name from the forecast file.")
    weight: float = column("Its weight in the provision.", unit="share")
    source: str = column("Where its path came from.")
    as_of: str = column("When its forecast was made.", unit="month", nullable=True)
    periods: int = column("Periods for which Z is forecast.", ge=0)
    period_months: int = column("Months in a period.", gt=0)
    basis: str = column(_BASIS, isin=["ratings", "arrears"])

    class Config:
        name = "scenarios"
        unique = ["scenario"]

    @pa.dataframe_check(error="the weights do not sum to one")
    def weights_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select((pl.col("weight").sum() - 1).abs() < 1e-9)


class ScenarioPaths(Table):
    """One row for each scenario, variable and forecast period."""

    scenario: str = column("The scenario.")
    variable: str = column("A variable of the equation as joined to Z's periods, or z.")
    period: str = column(_PERIOD, unit="month")
    value: float = column("Its value in the scenario.")

    class Config:
        name = "scenario_paths"
        unique = ["scenario", "variable", "period"]


class PdTermStructure(Table):
    """One row for each scenario, grade and future period: the lifetime PD curve."""

    scenario: str = column("The scenario.")
    grade: str = column("The grade, or the arrears class, in the last month read.")
    period: int = column("1 is the period that starts after the last month read.", ge=1)
    marginal_pd: float = column("Chance of default in this period.", unit="share", nullable=True)
    cumulative_pd: float = column("Chance of default by its end.", unit="share", nullable=True)
    reason: str = column("Why the grade has no curve.", nullable=True)

    class Config:
        name = "pd_term_structure"
        unique = ["scenario", "grade", "period"]

    @pa.dataframe_check(error="the marginal PDs do not add up to the cumulative PD")
    def adds_up(cls, data: pa.PolarsData) -> pl.LazyFrame:
        added = pl.col("marginal_pd").cum_sum().over("scenario", "grade")
        agrees = (added - pl.col("cumulative_pd")).abs() < 1e-9
        return data.lazyframe.select(agrees.fill_null(pl.col("reason").is_not_null()))


class PdOrderFlags(Table):
    """One row for each lifetime PD curve that lies above one that should be worse."""

    flag: str = column("grades cross, or scenarios out of order.")
    scenario: str = column("The scenario of the curve that should be lower.")
    grade: str = column("Its grade.")
    worse_scenario: str = column("The scenario of the curve that should be higher.")
    worse_grade: str = column("Its grade.")
    first_period: int = column("The first period in the wrong order.", ge=1)
    periods: int = column("How many periods are.", ge=1)
    largest_excess: float = column("The largest excess in cumulative PD.", unit="share")

    class Config:
        name = "pd_order_flags"
        unique = ["scenario", "grade", "worse_scenario", "worse_grade"]


class CycleCounts(Handover):
    """One row for each cell of the counts that Z was estimated from."""

    kind: str = column("What is counted.", isin=["moves", "at_risk", "worsened"])
    period: int = column("The period's place, from 0.", ge=0)
    row: int = column("The place of the grade, class or stratum.", ge=0)
    to: int = column("For a move, the place of where it ends.", ge=0)
    count: int = column("Obligors or operations.", ge=0)

    class Config:
        name = "cycle_counts"
        unique = ["kind", "period", "row", "to"]
