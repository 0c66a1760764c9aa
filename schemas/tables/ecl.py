"""Tables of staging and expected credit loss."""

import pandera.polars as pa
import polars as pl

from .base import DefaultAccount, Handover, Table, column

_EXPOSURE = "Exposure in the last month read; a credit balance counts as zero."
_LOSS = "Expected credit loss of those that have one; null if none has."
_STAGES = [1, 2, 3]


def _close(left: pl.Expr, right: pl.Expr, size: pl.Expr) -> pl.Expr:
    return ((left - right).abs() <= 0.005 + 1e-9 * size.abs()).fill_null(True)


class Ecl(Table):
    """One row for each scenario, segment and stage: the provision. Do not add up the scenarios."""

    scenario: str = column("A scenario, or weighted for the provision itself.")
    segment: str = column("The segment.")
    stage: int = column("1: 12-month loss; 2: lifetime loss; 3: in default.", isin=_STAGES)
    operations: int = column("Operations in the last month read.", gt=0)
    exposure: float = column(_EXPOSURE, unit="money", ge=0)
    ecl: float = column(_LOSS, unit="money", ge=0, nullable=True)
    unmeasured_operations: int = column("Those with no loss: no PD, LGD or exposure.", ge=0)
    unmeasured_exposure: float = column("Their part of the exposure.", unit="money", ge=0)
    credit_balances: float = column("Negative exposures, left out of exposure.", unit="money", le=0)

    class Config:
        name = "ecl"
        unique = ["scenario", "segment", "stage"]

    @pa.dataframe_check(error="the loss must be null exactly when no operation has one")
    def null_only_if_unmeasured(cls, data: pa.PolarsData) -> pl.LazyFrame:
        none = pl.col("unmeasured_operations") == pl.col("operations")
        return data.lazyframe.select(pl.col("ecl").is_null() == none)

    @pa.dataframe_check(error="the weighted loss lies outside those of the scenarios")
    def weighted_is_between(cls, data: pa.PolarsData) -> pl.LazyFrame:
        loss = pl.col("ecl")
        others = loss.filter(pl.col("scenario") != "weighted")
        low, high = (edge.over("segment", "stage") for edge in (others.min(), others.max()))
        return data.lazyframe.select(_close(loss, loss.clip(low, high), loss))


class EclOperations(Table):
    """One row for each operation in the last month read: its stage, its loss and their basis.

    The facts that they are worked out from are all here, so a loss can be measured again.
    """

    operation_id: str = column("The operation.")
    segment: str = column("Its segment.")
    stage: int = column("1: 12-month loss; 2: lifetime loss; 3: in default.", isin=_STAGES)
    exposure: float = column(_EXPOSURE, unit="money", ge=0, nullable=True)
    ecl: float = column(
        "The loss weighted over scenarios, after overlays and floors; null where `flags` says why.",
        unit="money",
        ge=0,
        nullable=True,
    )
    ecl_base: float = column("The loss under base.", unit="money", nullable=True)
    ecl_optimistic: float = column("Under optimistic, if any.", unit="money", nullable=True)
    ecl_pessimistic: float = column("Under pessimistic, if any.", unit="money", nullable=True)
    ecl_uncorrected: float = column("With the curves as estimated.", unit="money", nullable=True)
    state: str = column("performing, watch or default.")
    grade: str = column("Its own grade, if rated.", nullable=True)
    first_grade: str = column("Its grade at origination, or the first seen.", nullable=True)
    age: int = column("Consecutive months in its state; null in stage 3.", ge=1, nullable=True)
    lgd: float = column(
        "From recoveries, the extract or the settings, before any scenario's factor.",
        unit="share",
        ge=-1,
        le=5,
        nullable=True,
    )
    interest_rate: float = column("The annual rate that discounts the loss.", gt=-1)
    life_months: int = column("Months to maturity, as used.", ge=1, nullable=True)
    horizon_months: int = column("Months that the loss covers.", ge=1, nullable=True)
    pd_source: str = column("model, scenarios or curves; default in stage 3.")
    flags: str = column("What the loss rests on, or lacks.", nullable=True)
    stage_reason: str = column("The first rule of staging that holds.")
    undrawn: float = column("The unused limit, in the provision's currency.", unit="money", ge=0)
    ccf: float = column("The share of it that is drawn by default.", ge=0, nullable=True)
    ecl_undrawn: float = column(
        "The part of `ecl` that is on it.", unit="money", ge=0, nullable=True
    )
    amortisation: str = column("flat, linear or annuity, as used.")
    highest_lgd: float = column(
        "Its LGD in the scenario where that is highest.", ge=0, nullable=True
    )
    pd_12m: float = column(
        "Weighted PD over 12 months, or its life if shorter.", unit="share", nullable=True
    )
    pd_lifetime: float = column("The same over `life_months`.", unit="share", nullable=True)
    pd_at_origination: float = column(
        "What was expected of those months at origination, with pd_multiple.",
        unit="share",
        nullable=True,
    )
    obligor_id: str = column("Its obligor, or itself if none is named.")
    downgrades: pl.Int32 = column("Grades from `first_grade` down to `grade`.", nullable=True)
    days_past_due: pl.Int32 = column("As delivered.", nullable=True)
    months_in_state: pl.Int32 = column(
        "Consecutive months performing, on watch or in default.", ge=1
    )
    state_start_unseen: bool = column("Whether it has been so since first seen.")
    months_since_default: pl.Int32 = column(
        "Since its last month in default; 0 in default.", ge=0, nullable=True
    )
    months_since_watch: pl.Int32 = column(
        "Since its last month on watch; 0 on watch.", ge=0, nullable=True
    )
    forborne_since_default: bool = column("Forborne in its last month in default, or since.")
    obligor_default_share: float = column(
        "The share of its obligor's exposure in default; null with no default.",
        unit="share",
        nullable=True,
    )
    currency: str = column("As delivered.", nullable=True)
    exchange_rate: float = column("What one unit of it is worth in the provision.", gt=0)
    balance: float = column(
        "The exposure as delivered, in its own currency.", unit="money", nullable=True
    )
    unused_limit: float = column(
        "Limit less balance, likewise; negative if over it.", unit="money", nullable=True
    )
    revolving: bool = column("Whether it has a limit.")
    delivered_lgd: float = column("The extract's LGD.", nullable=True)
    months_left: pl.Int32 = column("Months to the maturity as delivered.", nullable=True)
    originated_later: bool = column("Whether its origination month is still to come.")
    origination_unplaced: bool = column("Whether its origination rating is not on the scale.")
    arrears: str = column("Its class in the PD model; null without one.", nullable=True)
    history: str = column("Its history there.", nullable=True)
    months_in_class: pl.Int32 = column(
        "Its months in the class, as far as they matter.", nullable=True
    )
    model_grade: str = column("Its grade there.", nullable=True)
    driver_score: float = column("Its driver score there.", nullable=True)
    origination_history: str = column("Its history there at origination.", nullable=True)
    origination_grade: str = column("Its grade there at origination.", nullable=True)
    months_since_origination: pl.Int32 = column("Or since first seen.", nullable=True)
    prudent_pd: bool = column("Whether its PD is prudent rather than estimated.", nullable=True)
    stage_modelled: int = column("Its stage before overlays.", isin=_STAGES)
    ecl_modelled: float = column(
        "Its loss before overlays and floors.", unit="money", ge=0, nullable=True
    )
    ecl_overlay: float = column("What overlays add to that.", unit="money")
    ecl_floor: float = column("What a floor then adds.", unit="money", ge=0)

    class Config:
        name = "ecl_operations"
        unique = ["operation_id"]

    @pa.dataframe_check(error="the modelled loss, overlays and floor do not add up to the loss")
    def adds_up(cls, data: pa.PolarsData) -> pl.LazyFrame:
        parts, loss = pl.sum_horizontal("ecl_modelled", "ecl_overlay", "ecl_floor"), pl.col("ecl")
        return data.lazyframe.select(_close(parts, loss.fill_null(0), parts))

    @pa.dataframe_check(error="a missing loss has no flag")
    def explained(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select(pl.col("ecl").is_not_null() | pl.col("flags").is_not_null())

    @pa.dataframe_check(error="a loss exceeds LGD x exposure without a negative rate or judgement")
    def bounded(cls, data: pa.PolarsData) -> pl.LazyFrame:
        at_most = pl.col("exposure") + pl.col("undrawn") * pl.col("ccf").fill_null(0)
        within = pl.col("ecl") <= pl.col("highest_lgd") * at_most * (1 + 1e-9)
        adjusted = (pl.col("ecl_overlay") != 0) | (pl.col("ecl_floor") != 0)
        spared = adjusted | (pl.col("interest_rate") < 0)
        return data.lazyframe.select((within | spared).fill_null(True))


class EclClosing(EclOperations, Handover):
    """The rows of `ecl_operations` for next month to open from. `flags` may lack the backtest's."""

    class Config:
        name = "ecl_closing"
        unique = ["operation_id"]


class EclReasons(Table):
    """One row for each segment and reason for a stage, with the loss on undrawn amounts apart."""

    segment: str = column("The segment.")
    stage: int = column("The stage.", isin=_STAGES)
    stage_reason: str = column("The first rule of staging that holds.")
    operations: int = column("Operations in the last month read.", gt=0)
    exposure: float = column(_EXPOSURE, unit="money", ge=0)
    undrawn: float = column("Their unused limits.", unit="money", ge=0)
    ecl: float = column(_LOSS, unit="money", ge=0, nullable=True)
    ecl_undrawn: float = column("The part of it on `undrawn`.", unit="money", ge=0, nullable=True)

    class Config:
        name = "ecl_reasons"
        unique = ["segment", "stage_reason"]


class EclInterval(Table):
    """One row for each segment, and one for the book: the PD model's error in the provision."""

    segment: str = column("The segment; null for the whole book.", nullable=True)
    ecl: float = column("The provision.", unit="money", ge=0)
    low: float = column("Its lower bound, at [pd_model] confidence.", unit="money", ge=0)
    high: float = column("Its upper bound.", unit="money", ge=0)

    class Config:
        name = "ecl_interval"
        unique = ["segment"]


class EclCurrencies(Table):
    """One row for each currency of the last month read, converted to that of the provision."""

    currency: str = column("As delivered.", nullable=True)
    exchange_rate: float = column("What one unit of it is worth.", gt=0)
    operations: int = column("Operations in it.", gt=0)
    exposure: float = column(_EXPOSURE, unit="money", ge=0)
    ecl: float = column(_LOSS, unit="money", ge=0, nullable=True)

    class Config:
        name = "ecl_currencies"
        unique = ["currency"]


class EclStaging(Table):
    """One row for each measure of how well the staging worked up to the last month read."""

    measure: str = column("What is counted.")
    from_month: str = column("The month whose stages are judged.", unit="month")
    to_month: str = column("The last month read.", unit="month")
    operations: int = column("New defaults, or operations in stage 2 in from_month.", ge=0)
    events: int = column("Those in stage 2 then, or those in stage 1 in some month since.", ge=0)
    share: float = column("events over operations.", unit="share", nullable=True)
    one_in: int = column("One obligor in this many was followed; 1 is all.", ge=1)

    class Config:
        name = "ecl_staging"
        unique = ["measure"]


class EclFlags(Table):
    """One row for each flag and segment. An operation can carry several flags."""

    flag: str = column("What the losses rest on, or lack.")
    segment: str = column("The segment.")
    operations: int = column("Operations with the flag.", gt=0)
    exposure: float = column(_EXPOSURE, unit="money", ge=0)
    ecl: float = column(_LOSS, unit="money", ge=0, nullable=True)
    undrawn: float = column("Their unused limits.", unit="money", ge=0)

    class Config:
        name = "ecl_flags"
        unique = ["flag", "segment"]


class EclCorrection(Table):
    """One row for each segment with losses from the PD curves: what correcting them did."""

    segment: str = column("The segment.")
    operations: int = column("Operations whose loss comes from the curves.", gt=0)
    exposure: float = column(_EXPOSURE, unit="money", ge=0)
    ecl_uncorrected: float = column("Their loss with the curves as estimated.", unit="money", ge=0)
    ecl: float = column("Their loss in the provision.", unit="money", ge=0)
    effect: float = column("ecl less ecl_uncorrected.", unit="money")
    withheld: float = column("What [ecl] allow_lower = true would release.", unit="money")

    class Config:
        name = "ecl_correction"
        unique = ["segment"]


class EclMovement(Table):
    """One row for each segment: the change in the weighted loss from the preceding cut-off."""

    segment: str = column("The latest segment of each operation.")
    from_month: str = column("The last month read by the preceding cut-off.", unit="month")
    to_month: str = column("The last month read by this one.", unit="month")
    opening: float = column("The loss in from_month.", unit="money", ge=0)
    new_business: float = column("Loss of operations that were not there.", unit="money", ge=0)
    exits: float = column("Less that of operations that have gone.", unit="money", le=0)
    stage_moves: float = column("The whole change of those in another stage.", unit="money")
    other: float = column("The rest: exposure, time, grades, PDs and LGDs.", unit="money")
    closing: float = column("The loss in to_month.", unit="money", ge=0)
    other_unmeasured: float = column(
        "The part of other from operations that had a loss in only one of the two months.",
        unit="money",
    )

    class Config:
        name = "ecl_movement"
        unique = ["segment"]

    @pa.dataframe_check(error="the parts do not lead from opening to closing")
    def reconciles(cls, data: pa.PolarsData) -> pl.LazyFrame:
        parts = pl.sum_horizontal("opening", "new_business", "exits", "stage_moves", "other")
        size = pl.col("opening") + pl.col("closing")
        return data.lazyframe.select(_close(parts, pl.col("closing"), size))


class EclStageMoves(Table):
    """One row for each pair of stages, at the preceding cut-off and at this one."""

    from_stage: int = column("Null for new business.", isin=_STAGES, nullable=True)
    to_stage: int = column("Null for an exit.", isin=_STAGES, nullable=True)
    operations: int = column("Operations that made the move.", gt=0)
    opening: float = column("Their weighted loss before.", unit="money", ge=0)
    closing: float = column("Their weighted loss now.", unit="money", ge=0)

    class Config:
        name = "ecl_stage_moves"
        unique = ["from_stage", "to_stage"]


class EclDefaults(DefaultAccount):
    """One row for the operations in stage 3 that have a loss, and one for each lack of the rest."""

    class Config:
        name = "ecl_defaults"
        unique = ["count", "reason"]
