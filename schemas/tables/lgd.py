"""Tables of the LGD from recoveries and of the CCF."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, column

_SEGMENT = "The segment at default."
_OR_BOOK = "The segment at default; null for the whole book."
_PART = "The part of the obligors, for the jackknife."
_FLAG = "Why the estimate is weak or bounded, if it is."
_SHARE = "as a discounted share of the balance; null between deliveries."


def _ordered(data: pa.PolarsData, value: str) -> pl.LazyFrame:
    return data.lazyframe.select(pl.col(value).is_between(pl.col("low"), pl.col("high")))


class WorkoutCounts(Handover):
    """One row for each kind of month spent in default. Amounts are weighted, and have no unit."""

    segment: str = column(_SEGMENT)
    part: int = column(_PART, ge=0)
    period: int = column("Deliveries since the default.", ge=0)
    later: bool = column("Whether the next delivery is in the last 12 months.")
    band: int = column("The fifth, 0 to 4, of the extract's LGD before default.", nullable=True)
    supplied: bool = column("Whether the extract has an LGD in this month.")
    defaults: int = column("Defaults followed to the next delivery.", gt=0)
    balance: float = column("Their balance.", ge=0)
    recovered: float = column("Cash collected by the next delivery, discounted.")
    cured: float = column("Balance cured by then, discounted.", ge=0)
    closed: float = column("Balance unpaid on closing, discounted.", ge=0)
    still_open: float = column("Balance still in default, discounted.", ge=0)
    unexplained: float = column("Balance gone with no cash or write-off, discounted.", ge=0)
    lgd_before: float = column("The balance times the extract's LGD before default.")
    lgd_now: float = column("The balance times the extract's LGD in this month.")

    class Config:
        name = "workout_counts"
        unique = ["segment", "part", "period", "later", "band", "supplied"]


class WorkoutSequels(Handover):
    """One row for each month in which workouts ended, and each delivery at which more followed."""

    segment: str = column(_SEGMENT)
    part: int = column(_PART, ge=0)
    cured: bool = column("Whether they cured, rather than closed.")
    ended: int = column("The number of the month.")
    lag: int = column("Deliveries since then.", ge=0)
    defaults: int = column("How many.", gt=0)
    amount: float = column(
        "At lag 0, the balance cured or unpaid. Later, the balance that defaulted again or the "
        "cash collected, discounted."
    )

    class Config:
        name = "workout_sequels"
        unique = ["segment", "part", "cured", "ended", "lag"]


class LgdCurve(Table):
    """One row for each segment and month in default, up to the longest workout."""

    segment: str = column(_SEGMENT)
    months_in_default: int = column("1 in the month of default.", ge=1)
    lgd: float = column("The share of that month's balance that is lost.", ge=0, le=5)
    defaults: int = column("The segment's defaults followed from it to the next delivery.", ge=0)
    low: float = column("The lower bound of the LGD.", ge=0)
    high: float = column("Its upper bound.", le=5)
    recovered: float = column(f"Cash collected by the next delivery, {_SHARE}", nullable=True)
    cured: float = column(f"Cured by then, {_SHARE}", ge=0, nullable=True)
    closed: float = column(f"Unpaid on closing, {_SHARE}", ge=0, nullable=True)
    still_open: float = column(f"Still in default, {_SHARE}", ge=0, nullable=True)
    flag: str = column(_FLAG, nullable=True)

    class Config:
        name = "lgd_curve"
        unique = ["segment", "months_in_default"]

    @pa.dataframe_check(error="the LGD is outside its interval")
    def within(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _ordered(data, "lgd")


class LgdSegments(Table):
    """One row for each segment, and one for the book: the LGD at default, and what is in it."""

    segment: str = column(_OR_BOOK, nullable=True)
    defaults: int = column("Defaults followed from their first month.", ge=0)
    lgd: float = column("The LGD at default.", ge=0, le=5)
    low: float = column("Its lower bound.", ge=0)
    high: float = column("Its upper bound.", le=5)
    cured: float = column("The discounted share of the balance that cures.", ge=0)
    cured_value: float = column("What a cured balance is worth, as a share of it.")
    closed_value: float = column("What is collected after closing, as a share of the unpaid.")
    unexplained: float = column("The part of the LGD that left with no cash or write-off.", ge=0)
    unseen: float = column("The share resolved in months that no default has reached.", ge=0)
    outlasting: float = column("The share still open after the longest workout, so lost.", ge=0)
    flag: str = column(_FLAG, nullable=True)

    class Config:
        name = "lgd_segments"
        unique = ["segment"]


class CcfCounts(Handover):
    """One row for each segment, part and period. Amounts are weighted, and have no unit."""

    segment: str = column(_SEGMENT)
    part: int = column(_PART, ge=0)
    later: bool = column("Whether they defaulted in the last 12 months.")
    defaults: int = column("Defaults with an undrawn amount a year before.", gt=0)
    undrawn: float = column("That amount.", ge=0)
    drawn: float = column("The growth of their balance over that year.")

    class Config:
        name = "ccf_counts"
        unique = ["segment", "part", "later"]


class Ccf(Table):
    """One row for each segment: the share of an undrawn amount that is drawn by default."""

    segment: str = column(_SEGMENT)
    ccf: float = column("The credit conversion factor.", unit="share")
    defaults: int = column("The segment's defaults with an undrawn amount a year before.", ge=0)
    low: float = column("The lower bound of the CCF.", unit="share")
    high: float = column("Its upper bound.", unit="share")
    observed: float = column("Their own drawings over that amount, unbounded.", nullable=True)
    flag: str = column(_FLAG, nullable=True)

    class Config:
        name = "ccf"
        unique = ["segment"]

    @pa.dataframe_check(error="the CCF is outside its interval")
    def within(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _ordered(data, "ccf")


class _Backtest(Table):
    predictor: str = column("Whose figure is tested.")
    when: str = column("At default, or over the months in default.")
    level: str = column("How defaults are grouped: total, segment or band of the supplied LGD.")
    key: str = column("The group; null for the total.", nullable=True)
    defaults: int = column("Defaults behind it; in default, the most in any one month.", ge=0)
    expected: float = column("The figure tested.")
    observed: float = column("What happened afterwards.")
    low: float = column("The lower bound of what happened.")
    high: float = column("Its upper bound.")
    verdict: str = column("passed, inconclusive, underestimated or overestimated.")

    @pa.dataframe_check(error="the observed is outside its interval")
    def within(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _ordered(data, "observed")


class LgdBacktest(_Backtest):
    """One row for each LGD and group held against later recoveries."""

    class Config:
        name = "lgd_backtest"
        unique = ["predictor", "when", "level", "key"]


class CcfBacktest(_Backtest):
    """One row for each CCF and group held against later drawings."""

    class Config:
        name = "ccf_backtest"
        unique = ["predictor", "when", "level", "key"]


class LgdDefaults(DefaultAccount):
    """One row for each way in which the LGD used a default, or did not.

    A default is an operation that is in default and, when last seen before, was not.
    """

    class Config:
        name = "lgd_defaults"
        unique = ["count", "reason"]


class CcfDefaults(DefaultAccount):
    """One row for each way in which the CCF used a default, or did not."""

    class Config:
        name = "ccf_defaults"
        unique = ["count", "reason"]


class _Oddities(Table):
    oddity: str = column("What was met, and how it was treated.")
    cases: int = column("The defaults or operations that it was met in.", gt=0)


class LgdOddities(_Oddities):
    """One row for each kind of awkward case among the workouts. One may be of several kinds."""

    class Config:
        name = "lgd_oddities"
        unique = ["oddity"]


class CcfOddities(_Oddities):
    """One row for each kind of awkward case among the defaults that the CCF used."""

    class Config:
        name = "ccf_oddities"
        unique = ["oddity"]
