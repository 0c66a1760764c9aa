"""Tables of the close: the roll-forward, the disclosures and the look back."""

import pandera.polars as pa
import polars as pl

from .base import Table, column

_CAUSE = (
    "opening, new_business, repaid, written_off, stage_transfers, exposure_and_time, own_risk, "
    "parameters, scenarios, policy, overlays, currency or closing."
)
_STAGES = [1, 2, 3]


def _adds_up(name: str, *group: str) -> pl.Expr:
    cents = (pl.col(name) * 100).round().cast(pl.Int64)
    signed = pl.when(pl.col("cause") == "closing").then(-cents).otherwise(cents)
    return signed.sum().over(group) == 0


class EclRollforward(Table):
    """One row for each segment, stage and cause, from the opening provision to the closing one."""

    segment: str = column("The segment.")
    stage: int = column("The stage.", isin=_STAGES)
    cause: str = column(_CAUSE)
    exposure: float = column("The gross amount, or its change, to the cent.", unit="money")
    ecl: float = column("The provision, or its change, to the cent.", unit="money")

    class Config:
        name = "ecl_rollforward"
        unique = ["segment", "stage", "cause"]

    @pa.dataframe_check(error="the causes do not lead from opening to closing")
    def reconciles(cls, data: pa.PolarsData) -> pl.LazyFrame:
        exposure, loss = (_adds_up(name, "segment", "stage") for name in ("exposure", "ecl"))
        return data.lazyframe.select(exposure & loss)


class EclMovers(Table):
    """One row for each of the 20 operations whose provision changed most since the opening."""

    operation_id: str = column("The operation.")
    segment: str = column("Its latest segment.")
    from_stage: int = column("Its stage at the opening; null if new.", isin=_STAGES, nullable=True)
    to_stage: int = column("Its stage now; null if it has left.", isin=_STAGES, nullable=True)
    opening: float = column("Its provision at the opening, or zero.", unit="money")
    closing: float = column("Its provision now, or zero.", unit="money")

    class Config:
        name = "ecl_movers"
        unique = ["operation_id"]


class EclOpening(Table):
    """One row: what the roll-forward opens from."""

    from_month: str = column("The month of the opening figure.", unit="month")
    to_month: str = column("The last month read.", unit="month")
    source: str = column("close, or estimate when no earlier month is closed.")
    run_id: str = column("The run that was closed.", nullable=True)
    split: bool = column("False if that run lacks what is needed to measure it again.")

    class Config:
        name = "ecl_opening"
        unique = ["from_month"]


class DisclosureMovement(Table):
    """One row for each amount and cause: the whole book from opening to closing, by stage."""

    amount: str = column("loss allowance or gross amount.")
    cause: str = column(_CAUSE)
    stage_1: float = column("In stage 1.", unit="money")
    stage_2: float = column("In stage 2.", unit="money")
    stage_3: float = column("In stage 3.", unit="money")
    total: float = column("In all.", unit="money")

    class Config:
        name = "disclosure_movement"
        unique = ["amount", "cause"]

    @pa.dataframe_check(error="the causes do not lead from opening to closing")
    def reconciles(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(_adds_up("total", "amount"))


class DisclosureQuality(Table):
    """One row for each grade or PD band, and stage. Each level holds the whole book."""

    level: str = column("grade, or PD band.")
    key: str = column(
        "The grade, or the band of the 12-month PD in percent; null for none.", nullable=True
    )
    stage: int = column("The stage.", isin=_STAGES)
    operations: int = column("Operations in the last month read.", gt=0)
    exposure: float = column("Their gross amount.", unit="money", ge=0)
    undrawn: float = column("Their unused limits.", unit="money", ge=0)
    ecl: float = column("Their provision.", unit="money", ge=0)

    class Config:
        name = "disclosure_quality"
        unique = ["level", "key", "stage"]


class EclHindsight(Table):
    """One row for each segment and stage of a year ago: what was expected, and what came of it.

    It follows the operations that had a loss then, at the exchange rates of then.
    """

    from_month: str = column("The month a year before the last one read.", unit="month")
    source: str = column("close, or run for the newest published run of that month.")
    run_id: str = column("That run.")
    segment: str = column("The segment then.")
    stage: int = column("The stage then.", isin=_STAGES)
    operations: int = column("Operations then.", gt=0)
    exposure: float = column("Their exposure then.", unit="money", ge=0)
    ecl: float = column("Their provision then.", unit="money", ge=0)
    expected_loss: float = column(
        "In stage 2 the part of ecl for 12 months, by the PDs; elsewhere all of it.",
        unit="money",
        ge=0,
        nullable=True,
    )
    expected: float = column("Defaults expected in 12 months; null in stage 3.", nullable=True)
    events: int = column("Operations that defaulted; null in stage 3.", ge=0, nullable=True)
    expected_exposure: float = column(
        "Exposure times the 12-month PD.", unit="money", ge=0, nullable=True
    )
    defaulted_exposure: float = column(
        "The exposure then of those that defaulted.", unit="money", ge=0, nullable=True
    )
    written_off: float = column(
        "Written off since; null if the extracts do not say.", unit="money", nullable=True
    )
    still_provided: float = column(
        "Today's provision on those that are in stage 3.", unit="money", ge=0
    )

    class Config:
        name = "ecl_hindsight"
        unique = ["segment", "stage"]
