"""Tables of the open-portfolio projection."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, column

_CLASS = "The arrears class, or the state where the extract has no days past due."


def _within(value: str, low: str, high: str) -> pl.Expr:
    return pl.col(value).is_between(pl.col(low), pl.col(high)).fill_null(True)


def _sums_to_one(share: str, group: pl.Expr) -> pl.Expr:
    return pl.col(share).is_null() | ((pl.col(share).sum().over(group) - 1).abs() < 1e-9)


class RollEvents(Handover):
    """One row for each kind of step from an operation's spell to its next."""

    last_seen: int = column("The spell's last month; null for an entry.", nullable=True)
    from_class: int = column("The spell's class, counted from 0.", ge=0, nullable=True)
    next_seen: int = column("The next spell's first month; null if there is none.", nullable=True)
    to_class: int = column("The next spell's class.", ge=0, nullable=True)
    operations: int = column("Operations that made this step.", gt=0)
    months_by_state: int = column("Their months in the spell without days past due.", ge=0)
    defaults: int = column("Those whose step led into default from outside it.", ge=0)
    born: int = column("The month that their age counts from, if known.", nullable=True)

    class Config:
        name = "roll_events"
        unique = ["last_seen", "from_class", "next_seen", "to_class", "born"]

    @pa.dataframe_check(error="entries and final spells differ in number")
    def every_entry_ends(cls, data: pa.PolarsData) -> pl.LazyFrame:
        entered = pl.col("operations").filter(pl.col("last_seen").is_null()).sum()
        ended = pl.col("operations").filter(pl.col("next_seen").is_null()).sum()
        return data.lazyframe.select(entered == ended)


class RollClasses(Handover):
    """One row for each class, from best to worst."""

    class_: str = column(_CLASS, alias="class")
    in_default: bool = column("Whether the whole class is in default.")

    class Config:
        name = "roll_classes"
        unique = ["class"]


class RollSpan(Handover):
    """One row: the months that were counted."""

    first_month: int = column("The number of the first month loaded.")
    last_month: int = column("The number of the last month read.")

    class Config:
        name = "roll_span"


class RollRates(Table):
    """One row for each monthly move from a class to a class or to exit."""

    from_class: str = column(_CLASS)
    to_class: str = column("The class a month later, or exit.")
    rate: float = column(
        "The move's monthly probability; null if the class was never occupied.",
        unit="share",
        nullable=True,
    )
    operations: int = column("Times that the move was seen.", ge=0)
    latest_rate: float = column("The rate in the latest 12 months.", unit="share", nullable=True)
    p_value: float = column(
        "Fisher's test of those months against the earlier ones; null without both.",
        unit="p",
        nullable=True,
    )

    class Config:
        name = "roll_rates"
        unique = ["from_class", "to_class"]

    @pa.dataframe_check(error="a class's rates do not sum to one")
    def rows_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(_sums_to_one("rate", pl.col("from_class")))


class RollDefaults(DefaultAccount):
    """One row for each way in which the roll rates used a default, or did not.

    A default is an operation that is in default and, when last seen before, was not.
    """

    class Config:
        name = "roll_defaults"
        unique = ["count", "reason"]


class Projection(Table):
    """One row for each class and month after the last month read."""

    month: str = column("The projected month.", unit="month")
    class_: str = column(_CLASS, alias="class")
    expected: float = column("The expected number of operations.", ge=0)
    low: float = column("The lower bound of its prediction interval.", ge=0)
    high: float = column("The upper bound.", ge=0)
    share: float = column(
        "The class's share of the expected book; null if that is empty.",
        unit="share",
        nullable=True,
    )
    share_low: float = column("The share's lower bound.", unit="share", nullable=True)
    share_high: float = column("The share's upper bound.", unit="share", nullable=True)

    class Config:
        name = "projection"
        unique = ["month", "class"]

    @pa.dataframe_check(error="a value lies outside its interval")
    def intervals_hold_values(cls, data: pa.PolarsData) -> pl.LazyFrame:
        counts = _within("expected", "low", "high")
        return data.lazyframe.select(counts & _within("share", "share_low", "share_high"))

    @pa.dataframe_check(error="a month's shares do not sum to one")
    def shares_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(_sums_to_one("share", pl.col("month")))


class ProjectionTotals(Table):
    """One row for each projected month: the whole book, its flows and its share in default."""

    month: str = column("The projected month.", unit="month")
    entries: float = column("Expected or planned entries.", ge=0)
    exits: float = column("Expected exits.", ge=0)
    expected: float = column("The expected number of operations.", ge=0)
    low: float = column("The lower bound of its prediction interval.", ge=0)
    high: float = column("The upper bound.", ge=0)
    default_share: float = column(
        "The share in the classes in default; null if the book is empty or there is no such class.",
        unit="share",
        nullable=True,
    )
    default_share_low: float = column("Its lower bound.", unit="share", nullable=True)
    default_share_high: float = column("Its upper bound.", unit="share", nullable=True)

    class Config:
        name = "projection_totals"
        unique = ["month"]

    @pa.dataframe_check(error="the book does not change by entries less exits")
    def flows_add_up(cls, data: pa.PolarsData) -> pl.LazyFrame:
        gap = pl.col("expected").diff() - pl.col("entries") + pl.col("exits")
        return data.lazyframe.select((gap.abs() < 1e-6 * (1 + pl.col("expected"))).fill_null(True))


class ProjectionRates(Table):
    """One row for each projected month and move: the rate used, over the loans of all ages."""

    month: str = column("The month that the move leads to.", unit="month")
    from_class: str = column(_CLASS)
    to_class: str = column("The class a month later, or exit.")
    rate: float = column("The move's probability.", unit="share")

    class Config:
        name = "projection_rates"
        unique = ["month", "from_class", "to_class"]

    @pa.dataframe_check(error="a class's rates do not sum to one")
    def rows_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(_sums_to_one("rate", pl.struct("month", "from_class")))


class ProjectionAges(Table):
    """One row for each class, band of ages and move, in the first projected month.

    The published method has no rows.
    """

    from_class: str = column(_CLASS)
    age_from: int = column("The band's first age in months; null if unknown.", ge=0, nullable=True)
    age_to: int = column("Its last; null for the oldest band and if unknown.", ge=0, nullable=True)
    to_class: str = column("The class a month later, or exit.")
    rate: float = column("The move's probability.", unit="share")
    operation_months: int = column("The class's history at these ages.", gt=0)

    class Config:
        name = "projection_ages"
        unique = ["from_class", "age_from", "to_class"]

    @pa.dataframe_check(error="a band's rates do not sum to one")
    def rows_sum_to_one(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(_sums_to_one("rate", pl.struct("from_class", "age_from")))


class ProjectionLongRun(Table):
    """One row for each class: where the book settles."""

    class_: str = column(_CLASS, alias="class")
    expected: float = column("The limit of the number of operations.", ge=0, nullable=True)
    share: float = column("The class's share of the book.", unit="share", nullable=True)
    reason: str = column("Why the count or the share is null.", nullable=True)

    class Config:
        name = "projection_long_run"
        unique = ["class"]

    @pa.dataframe_check(error="a count or share is null without a reason")
    def nulls_are_explained(cls, data: pa.PolarsData) -> pl.LazyFrame:
        absent = pl.col("expected").is_null() | pl.col("share").is_null()
        return data.lazyframe.select(absent == pl.col("reason").is_not_null())


class ProjectionHistory(Table):
    """One row for each class and month read."""

    month: str = column("The month.", unit="month")
    class_: str = column(_CLASS, alias="class")
    operations: int = column("Operations on the book.", ge=0)

    class Config:
        name = "projection_history"
        unique = ["month", "class"]


class ProjectionEntries(Table):
    """One row for each month read but the first, whose operations are stock."""

    month: str = column("The month.", unit="month")
    index: int = column("The i of the inflow's formula: months since the first loaded.", ge=1)
    entries: int = column("Operations seen for the first time.", ge=0)
    fitted: float = column("Their fitted mean; null before the months fitted.", ge=0, nullable=True)

    class Config:
        name = "projection_entries"
        unique = ["month"]


class ProjectionInflow(Table):
    """One row: the curve fitted to the entries, and its test against a free mean for each month.

    The adaptive method shows it for comparison, unless `inflow` names it or entries are few.
    """

    form: str = column(
        "sigmoid, rising, constant, declining, recent or closed.",
        isin=["sigmoid", "rising", "constant", "declining", "recent", "closed"],
    )
    reason: str = column("Why the form is not the sigmoid.", nullable=True)
    months: int = column("The number of latest months that it was fitted on.", ge=1)
    dispersion: float = column("The variance of entries over their mean, at least 1.", ge=1)
    lr_statistic: float = column("The likelihood-ratio statistic.", ge=0)
    df: int = column("Its degrees of freedom.", ge=0)
    p_value: float = column("Its p-value; null with nothing to test.", unit="p", nullable=True)
    planned: bool = column("Whether planned volumes replace the fit in the projection.")

    class Config:
        name = "projection_inflow"


class ProjectionParameters(Table):
    """One row for each estimated parameter of the entries."""

    parameter: str = column(
        "a, b, theta, limit, level or growth for their mean; c, w or g for their split."
    )
    class_: str = column("The class, for c and w.", alias="class", nullable=True)
    estimate: float = column("The maximum-likelihood estimate.")
    std_error: float = column("Its standard error; the mean's allow for overdispersion.", ge=0)

    class Config:
        name = "projection_parameters"
        unique = ["parameter", "class"]


class ProjectionBacktest(Table):
    """One row for each class and month after the cut-off, projected from the cut-off."""

    month: str = column("The month.", unit="month")
    class_: str = column(_CLASS, alias="class")
    actual: int = column("Operations on the book.", ge=0)
    expected: float = column("The number projected.", ge=0)
    low: float = column("The lower bound of its prediction interval.", ge=0)
    high: float = column("The upper bound.", ge=0)
    unchanged: int = column('The count at the cut-off: the forecast "nothing changes".', ge=0)
    inside: bool = column("Whether the actual count lies in the interval.")

    class Config:
        name = "projection_backtest"
        unique = ["month", "class"]


class ProjectionErrors(Table):
    """One row for each month after the cut-off. An error is null where a book is empty."""

    month: str = column("The month.", unit="month")
    error: float = column(
        "The classes' absolute errors, summed, over the actual book.", ge=0, nullable=True
    )
    unchanged_error: float = column('The same for "nothing changes".', ge=0, nullable=True)
    mix_error: float = column(
        "Half the summed absolute errors of the shares.", unit="share", nullable=True
    )
    unchanged_mix_error: float = column(
        'The same for "nothing changes".', unit="share", nullable=True
    )

    class Config:
        name = "projection_errors"
        unique = ["month"]


class ProjectionRolling(Table):
    """One row for each past date that the book was projected from, the cut-off among them."""

    month: str = column("The last month that this projection knew.", unit="month")
    months: int = column("The months after it that it is judged on.", ge=1)
    error: float = column("The mean of their errors, as in projection_errors.", ge=0)
    unchanged_error: float = column('The same for "nothing changes".', ge=0)
    counts: int = column("Monthly counts by class, but for those empty and projected so.", ge=1)
    inside: int = column("Those that lie in their intervals.", ge=0)
    told_apart: bool = column('Whether "nothing changes" ends outside the interval of a class.')

    class Config:
        name = "projection_rolling"
        unique = ["month"]
