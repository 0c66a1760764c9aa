"""The PD model: its parameters, each operation's PDs, and its backtest."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, column

_SEGMENT = "The segment; null for the whole book."
_CLASS = "The arrears class."
_MOVE = "The class moved to, default, or leave."
_HISTORY = "new, unknown age, has been behind, behind after three years, or has defaulted."
_GRADE = "The grade; null if unrated."
_SCORE = "The log odds that the drivers add up to; 0 without any."
_FLAG = "Why the PD is prudent rather than estimated."


class PdModelBasis(Table):
    """One row: what holds for the whole fitted model."""

    month: str = column("The last month that it was fitted on.", unit="month")
    step_months: int = column("Months from one delivery to the next.", gt=0)
    long_run_z: float = column("The steady Z that gives the cycle's average default rate.")
    reversion_months: int = column("Months that Z takes to reach it after a forecast.", ge=0)
    downgrade_z: float = column("What a unit of Z adds to the log odds of a downgrade.")
    upgrade_z: float = column("What it adds to those of an upgrade.")

    class Config:
        name = "pd_model_basis"
        unique = ["month"]


class PdModelOdds(Table):
    """One row for each move that is ever made, from each state."""

    segment: str = column(_SEGMENT, nullable=True)
    arrears: str = column(_CLASS)
    move: str = column(_MOVE)
    history: str = column(_HISTORY)
    months: int = column("The first month of the band of months in the class.", ge=1)
    log_odds: float = column("Of the move, among those who made none that is asked before it.")

    class Config:
        name = "pd_model_odds"
        unique = ["segment", "arrears", "move", "history", "months"]


class PdModelGrades(Table):
    """One row for each move and grade, best first."""

    segment: str = column(_SEGMENT, nullable=True)
    arrears: str = column(_CLASS)
    move: str = column(_MOVE)
    grade: str = column(_GRADE, nullable=True)
    log_odds: float = column("What the grade adds to the move's log odds.")

    class Config:
        name = "pd_model_grades"
        unique = ["segment", "arrears", "move", "grade"]


class PdModelSlopes(Table):
    """One row for each move: how it answers to the cycle and to the drivers."""

    segment: str = column(_SEGMENT, nullable=True)
    arrears: str = column(_CLASS)
    move: str = column(_MOVE)
    z: float = column("What a unit of Z adds to its log odds; 0 in a run with no scenarios.")
    driver_score: float = column("What a unit of the driver score adds.")

    class Config:
        name = "pd_model_slopes"
        unique = ["segment", "arrears", "move"]


class PdModelMigration(Table):
    """One row for each change of grade that can go with each move between classes."""

    arrears: str = column(_CLASS)
    move: str = column("The class at the next delivery.")
    grade: str = column(_GRADE, nullable=True)
    to_grade: str = column("The grade at the next delivery; null if unrated.", nullable=True)
    chance: float = column("Its chance, when Z is 0.", unit="share")

    class Config:
        name = "pd_model_migration"
        unique = ["arrears", "move", "grade", "to_grade"]


class PdModelSegments(Table):
    """One row for each segment, and one for the book: the evidence for its PDs."""

    segment: str = column(_SEGMENT, nullable=True)
    defaults: int = column("The defaults fitted on.", ge=0)
    effective_defaults: float = column("What they are worth, as older ones count less.", ge=0)
    flag: str = column(_FLAG, nullable=True)

    class Config:
        name = "pd_model_segments"
        unique = ["segment"]


class PdModelClasses(Table):
    """One row for each arrears class, mildest first."""

    arrears: str = column(_CLASS)
    moves: int = column("Times that an operation in it was followed to the next delivery.", ge=0)
    flag: str = column(_FLAG, nullable=True)

    class Config:
        name = "pd_model_classes"
        unique = ["arrears"]


class PdProfiles(Handover):
    """One row for each state that some operation is in."""

    segment: str = column("The segment.")
    arrears: str = column(_CLASS)
    history: str = column(_HISTORY)
    months: int = column("Months in the class, from 1, as far as they matter.", ge=1)
    grade: str = column(_GRADE, nullable=True)
    driver_score: float = column(_SCORE)
    operations: int = column("How many are in it.", gt=0)

    class Config:
        name = "pd_profiles"
        unique = ["segment", "arrears", "history", "months", "grade", "driver_score"]


class OperationProfiles(Handover):
    """One row for each operation not in default in the last month read."""

    operation_id: str = column("The operation.")
    arrears: str = column(_CLASS)
    history: str = column(_HISTORY)
    months: int = column("Months in the class, from 1, as far as they matter.", ge=1)
    grade: str = column(_GRADE, nullable=True)
    driver_score: float = column(_SCORE)
    flag: str = column(_FLAG, nullable=True)
    origination_history: str = column("Its history when granted.")
    origination_grade: str = column("Its grade then.", nullable=True)
    months_since_origination: int = column("Or since first seen; 0 in that month.", ge=0)

    class Config:
        name = "operation_profiles"
        unique = ["operation_id"]


class OperationPds(Table):
    """One row for each operation not in default in the last month read."""

    operation_id: str = column("The operation.")
    pd_12m: float = column(
        "Its PD over 12 months, or to maturity if sooner, weighted over the scenarios.",
        unit="share",
        gt=0,
    )
    pd_lifetime: float = column("The same over `life_months`.", unit="share")
    life_months: int = column("Months to maturity, or [pd_model] life_months.", ge=1)
    segment: str = column("The segment.")
    arrears: str = column(_CLASS)
    history: str = column(_HISTORY)
    months: int = column("Months in the class, from 1.", ge=1)
    grade: str = column(_GRADE, nullable=True)
    driver_score: float = column(_SCORE)
    flag: str = column(_FLAG, nullable=True)

    class Config:
        name = "operation_pds"
        unique = ["operation_id"]

    @pa.dataframe_check(error="a lifetime PD is below the 12-month PD")
    def lifetime_is_no_lower(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("pd_lifetime") >= pl.col("pd_12m"))


class PdModelExpected(Table):
    """One row for each segment, and one for the book: the defaults of the next 12 months."""

    segment: str = column(_SEGMENT, nullable=True)
    operations: int = column("Those not in default in the last month read.", ge=0)
    expected: float = column("The sum of their `pd_12m`.", ge=0)
    low: float = column("Its lower bound, from the sampling error of the fit.", ge=0)
    high: float = column("Its upper bound.", ge=0)

    class Config:
        name = "pd_model_expected"
        unique = ["segment"]


class PdModelOrder(Table):
    """One row for each pair of grades or classes whose order the data reverse beyond doubt."""

    level: str = column("grade or class.")
    segment: str = column(_SEGMENT, nullable=True)
    riskier: str = column("The better grade or earlier class, which has the higher PD.")
    safer: str = column("The worse or later one.")

    class Config:
        name = "pd_model_order"
        unique = ["level", "segment", "riskier", "safer"]


class PdModelDrivers(Table):
    """One row for each band of each driver. A value in none of them adds nothing."""

    driver: str = column("The column.")
    above: float = column("Numbers above this, up to the next band's, are in it.", nullable=True)
    value: str = column("Its category; empty for blanks, and null for numbers.", nullable=True)
    operations: int = column("Those in it that were fitted on; in a large book, a sample.", ge=0)
    log_odds: float = column("What it adds to the driver score, which is rounded to 0.25.")

    class Config:
        name = "pd_model_drivers"
        unique = ["driver", "above", "value"]


class PdModelRates(Table):
    """One row for each move of one delivery, at long-run rates and a driver score of 0."""

    segment: str = column("The segment.")
    arrears: str = column(_CLASS)
    history: str = column(_HISTORY)
    months: int = column("The first month of the band of months in the class.", ge=1)
    grade: str = column(_GRADE, nullable=True)
    move: str = column(_MOVE)
    chance: float = column("Its chance.", unit="share")

    class Config:
        name = "pd_model_rates"
        unique = ["segment", "arrears", "history", "months", "grade", "move"]


class PdModelCurves(Table):
    """One row for each class or grade and year ahead: the mean lifetime PD of its operations."""

    level: str = column("class or grade.")
    key: str = column("The class or grade.")
    months: int = column("Months ahead.", ge=1)
    cumulative_pd: float = column("At long-run rates, and with no maturity.", unit="share")

    class Config:
        name = "pd_model_curves"
        unique = ["level", "key", "months"]


class PdModelBacktest(Table):
    """One row for each cohort, horizon, predictor and group: its PDs against what followed."""

    cohort: str = column(
        "The month of the prediction; null for all those that the predictor was tested in.",
        unit="month",
        nullable=True,
    )
    horizon_months: int = column("12, 24 or 36.", gt=0)
    model: str = column(
        "model, curves, grade PDs, scenario PDs or last year's rate; or, with hindsight, "
        "'model, told the Z that came'."
    )
    level: str = column("total, segment, class, history, grade or decile.")
    key: str = column("The group; empty for the total and for the unrated.")
    operations: int = column("Those not in default in the cohort's month.", gt=0)
    events: int = column("Those of them that defaulted within the horizon.", ge=0)
    expected: float = column("The sum of their PDs.", ge=0)
    covered: int = column("Those with a PD of its own; the rest take last year's rate.", ge=0)
    low: float = column("Lower bound of the events' interval.", ge=0)
    high: float = column("Its upper bound.", ge=0)
    level_p: float = column("Two-sided p-value of the level test.", unit="p")
    verdict: str = column("passed, inconclusive, underestimated or overestimated.")
    auc: float = column("Null without both outcomes.", unit="p", nullable=True)
    brier: float = column("Mean squared error of the PDs.", unit="p")
    brier_excess: float = column("That, less the model's on the same operations.")
    brier_p: float = column("Two-sided p-value of that difference.", unit="p", nullable=True)

    class Config:
        name = "pd_model_backtest"
        unique = ["cohort", "horizon_months", "model", "level", "key"]


class PdModelVerdicts(Handover):
    """One row for each segment: how its level of defaults was predicted out of time."""

    segment: str = column("The segment.")
    verdict: str = column("passed, inconclusive, underestimated or overestimated.")

    class Config:
        name = "pd_model_verdicts"
        unique = ["segment"]


class PdModelDefaults(DefaultAccount):
    """The entries into default that the PD model was fitted on, or left out for one reason."""

    class Config:
        name = "pd_model_defaults"
        unique = ["count", "reason"]
