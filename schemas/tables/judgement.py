"""Tables of overlays, floors and approved parameters."""

import pandera.polars as pa
import polars as pl

from .base import Handover, Table, column

_LINE = "Its line in the file."
_EFFECT = "What it adds to the provision, after those applied before it."


class EclJudgement(Table):
    """One row for each segment, with overlays or floors: the modelled loss and the booked one."""

    segment: str = column("The segment.")
    ecl_modelled: float = column("The loss before judgement.", unit="money", ge=0)
    ecl_overlay: float = column("What overlays add.", unit="money")
    ecl_floor: float = column("What floors then add.", unit="money", ge=0)
    ecl: float = column("The provision.", unit="money", ge=0)

    class Config:
        name = "ecl_judgement"
        unique = ["segment"]

    @pa.dataframe_check(error="the parts do not add up to the provision")
    def adds_up(cls, data: pa.PolarsData) -> pl.LazyFrame:
        gap = pl.sum_horizontal("ecl_modelled", "ecl_overlay", "ecl_floor") - pl.col("ecl")
        return data.lazyframe.select(gap.abs() <= 0.005 + 1e-9 * pl.col("ecl_modelled"))


class EclOverlays(Table):
    """One row for each line of the overlays and each thing that it sets."""

    line: int = column(_LINE, unit="plain")
    kind: str = column("stage, lgd, factor or amount.")
    level: str = column("operation_id, obligor_id or segment.")
    key: str = column("Which one.")
    value: float = column("The stage, LGD, factor or amount.")
    reason: str = column("As given.")
    starts: str = column("Its first month, if given.", unit="month", nullable=True)
    expires: str = column("Its last month.", unit="month")
    status: str = column("Whether it was applied, or why not.")
    operations: int = column("Those that it was applied to.", ge=0)
    effect: float = column(_EFFECT, unit="money")

    class Config:
        name = "ecl_overlays"
        unique = ["line", "kind"]


class EclFloors(Table):
    """One row for each line of the floors."""

    line: int = column(_LINE, unit="plain")
    segment: str = column("The segment; null for all that have no row.", nullable=True)
    days_past_due: int = column("The days from which it holds.", ge=0)
    share: float = column("The least part of the exposure to provide.", unit="share")
    operations: int = column("Those that it holds for.", ge=0)
    raised: int = column("Those of them whose loss was below it.", ge=0)
    effect: float = column(_EFFECT, unit="money", ge=0)

    class Config:
        name = "ecl_floors"
        unique = ["line"]


class EclAdjustments(Table):
    """One row for each operation and each overlay or floor on it, in the order applied."""

    operation_id: str = column("The operation.")
    kind: str = column("stage, lgd, factor, amount or floor.")
    line: int = column(_LINE, unit="plain")
    value: float = column("As in the file. An amount is that of all whom it names.")
    reason: str = column("That of an overlay.", nullable=True)
    effect: float = column(_EFFECT, unit="money")

    class Config:
        name = "ecl_adjustments"
        unique = ["operation_id", "kind", "line"]


class EclApproval(Table):
    """One row for each segment, with [ecl] parameters: the loss before overlays and floors."""

    segment: str = column("The segment.")
    run_id: str = column("The run whose parameters are approved.")
    approved_month: str = column("The last month that it read.", unit="month")
    age_months: int = column("From then to the month reported.")
    ecl_approved: float = column("The modelled loss under them.", unit="money", ge=0)
    ecl_fresh: float = column("The same under this run's own estimates.", unit="money", ge=0)

    class Config:
        name = "ecl_approval"
        unique = ["segment"]


class EclBasis(Handover):
    """One row: the parameters, scenarios and policy that the provision used."""

    content: str = column("As in the run's file ecl_basis.json.")

    class Config:
        name = "ecl_basis"


class EclUndated(Handover):
    """One row: the operations that are behind and have no days past due, so no floor by days."""

    operations: int = column("How many.", ge=0)

    class Config:
        name = "ecl_undated"
        unique = ["operations"]
