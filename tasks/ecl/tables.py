"""The published tables. Money is added as decimals, whose sum is the same in any order."""

from collections.abc import Sequence

import polars as pl

from ...schemas.months import month_name, month_number
from ...schemas.settings.macro import BASE, OPTIMISTIC, PESSIMISTIC, WEIGHTED
from ...schemas.tables import conformed, from_rows
from ..gathering import fully_joined
from .flags import UNMEASURED, WORDS, Flag, spelled
from .losses import SCENARIO
from .staging import STAGES
from .terms import Account, PdSource

_GROUP = ["segment", "stage"]
_KEYS = [*_GROUP, "stage_reason", "pd_source", "currency", "exchange_rate", "flags"]
_LACKS_LOSS = (pl.col("flags") & int(UNMEASURED)) > 0
_AMOUNT, _FINE = pl.Decimal(38, 4), pl.Decimal(38, 9)


def _sum(name: str) -> pl.Expr:
    return pl.when(pl.col(name).is_not_null().any()).then(pl.col(name).sum())


def sums(losses: pl.DataFrame) -> pl.DataFrame:
    """One row for each segment, reason, source of PDs, currency and set of flags."""
    names = ["ecl", "ecl_undrawn", "ecl_uncorrected", "ecl_if_lowered"]
    names += [name for name in losses.columns if name.startswith(SCENARIO)]
    amounts = {
        "exposure": pl.col("exposure"),
        "undrawn": pl.col("undrawn"),
        "credit_balances": pl.col("balance").clip(upper_bound=0) * pl.col("exchange_rate"),
    }
    own = losses.select(
        *_KEYS,
        *(pl.col(name).cast(_FINE) for name in names),
        *(amount.cast(_AMOUNT).alias(name) for name, amount in amounts.items()),
    )
    totals = pl.col(*amounts, *names).sum()
    return own.group_by(_KEYS).agg(totals, operations=pl.len().cast(pl.Int64))


def added(pieces: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """The `sums` of the whole book, with no loss where it cannot be measured."""
    totals = pl.concat(pieces).group_by(_KEYS).sum()
    losses = [name for name in totals.columns if name.startswith(("ecl", SCENARIO))]
    return totals.with_columns(pl.when(~_LACKS_LOSS).then(pl.col(losses)))


def provision(totals: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    columns = {name: SCENARIO + name for name in names} | {WEIGHTED: "ecl"}
    parts = (
        totals.group_by(_GROUP).agg(
            pl.col("operations", "exposure", "credit_balances").sum(),
            scenario=pl.lit(name),
            ecl=_sum(column),
            unmeasured_operations=pl.col("operations").filter(_LACKS_LOSS).sum(),
            unmeasured_exposure=pl.col("exposure").filter(_LACKS_LOSS).sum(),
        )
        for name, column in columns.items()
    )
    return pl.concat(conformed("ecl", part.sort(_GROUP)) for part in parts)


def reasons(totals: pl.DataFrame) -> pl.DataFrame:
    order = pl.col("stage_reason").cast(pl.Enum([reason.value for reason in STAGES]))
    parts = totals.group_by(*_GROUP, "stage_reason").agg(
        pl.col("operations", "exposure", "undrawn").sum(), _sum("ecl"), _sum("ecl_undrawn")
    )
    return conformed("ecl_reasons", parts.sort("segment", order))


def currencies(totals: pl.DataFrame) -> pl.DataFrame:
    parts = totals.group_by("currency", "exchange_rate").agg(
        pl.col("operations", "exposure").sum(), _sum("ecl")
    )
    return conformed("ecl_currencies", parts.sort("currency", nulls_last=True))


def interval(totals: pl.DataFrame, expected: pl.DataFrame) -> pl.DataFrame:
    """Each segment's loss from the PD model is as uncertain as its expected defaults.

    The segments' defaults are separate samples, so their errors add in squares.
    """
    loss = pl.col("ecl")
    modelled = loss.filter(pl.col("pd_source") == PdSource.MODEL.value).sum()
    parts = totals.group_by("segment").agg(loss.sum(), modelled=modelled).sort("segment")
    parts = parts.cast({"ecl": pl.Float64, "modelled": pl.Float64})
    errors = parts.join(expected, "segment", how="left", maintain_order="left").select(
        "segment",
        "ecl",
        ((pl.col("low", "high") / pl.col("expected") - 1).abs() * pl.col("modelled")).fill_null(0),
    )
    book = errors.select(
        pl.lit(None, pl.String).alias("segment"),
        loss.sum(),
        pl.col("low", "high").pow(2).sum().sqrt(),
    )
    return pl.concat([errors, book]).with_columns(
        low=(loss - pl.col("low")).clip(0), high=loss + pl.col("high")
    )


def flagged(totals: pl.DataFrame) -> pl.DataFrame:
    parts = [
        totals.filter((pl.col("flags") & int(flag)) > 0)
        .group_by("segment")
        .agg(pl.col("operations", "exposure", "undrawn").sum(), _sum("ecl"))
        .sort("segment")
        .with_columns(flag=pl.lit(WORDS[flag].value))
        for flag in Flag
    ]
    return conformed("ecl_flags", pl.concat(parts))


def defaults(totals: pl.DataFrame) -> pl.DataFrame:
    lack = pl.col("flags") & int(UNMEASURED)
    counts = totals.filter(stage=3).group_by(lack).agg(pl.col("operations").sum()).sort("flags")
    rows = [
        (Account.PROVISION, not f, spelled(f) or Account.IN_STAGE_3, n)
        for f, n in counts.iter_rows()
    ]
    return from_rows("ecl_defaults", rows)


def correction(totals: pl.DataFrame) -> pl.DataFrame:
    loss = pl.col("ecl")
    added = (
        totals.filter(pl.col("pd_source") == PdSource.CURVES.value, ~_LACKS_LOSS)
        .group_by("segment")
        .agg(pl.col("operations", "exposure", "ecl", "ecl_uncorrected", "ecl_if_lowered").sum())
        .with_columns(
            effect=loss - pl.col("ecl_uncorrected"), withheld=loss - pl.col("ecl_if_lowered")
        )
    )
    return conformed("ecl_correction", added.sort("segment"))


def by_segment(losses: pl.DataFrame, *names: str) -> pl.DataFrame:
    return losses.group_by("segment").agg(pl.col(*names).cast(_FINE).sum()).sort("segment")


def approval(
    losses: pl.DataFrame, fresh: pl.DataFrame, run_id: str, approved_month: str, month: int
) -> pl.DataFrame:
    """`losses` and `fresh` have each segment's, the second under today's estimates."""
    both = losses.with_columns(
        ecl_approved="ecl_modelled",
        ecl_fresh=fresh["ecl"],
        run_id=pl.lit(run_id),
        approved_month=pl.lit(approved_month),
        age_months=month - month_number(approved_month),
    )
    return conformed("ecl_approval", both)


def paired(opening: pl.DataFrame, closing: pl.DataFrame) -> pl.DataFrame:
    """One row for each segment and pair of stages, where a null stage is not on the book."""
    was = opening.select("operation_id", pl.exclude("operation_id").name.suffix("_was"))
    both = fully_joined(closing.select(opening.columns), was, "operation_id")
    return both.group_by(
        segment=pl.coalesce("segment", "segment_was"),
        from_stage="stage_was",
        to_stage="stage",
        measured_once=pl.col("ecl").is_null() != pl.col("ecl_was").is_null(),
    ).agg(
        operations=pl.len(),
        opening=pl.col("ecl_was").cast(_FINE).sum(),
        closing=pl.col("ecl").cast(_FINE).sum(),
    )


def movement(moves: pl.DataFrame, from_month: int, to_month: int) -> pl.DataFrame:
    """Each operation's whole change goes to one cause, so the causes add up."""
    before, now = pl.col("from_stage"), pl.col("to_stage")
    change = pl.col("closing") - pl.col("opening")
    stayed = before.is_not_null() & now.is_not_null()
    # A loss that appears or vanishes for want of data says nothing about the stage.
    gap = stayed & pl.col("measured_once")
    added = moves.group_by("segment").agg(
        pl.col("opening", "closing").sum(),
        new_business=change.filter(before.is_null()).sum(),
        exits=change.filter(now.is_null()).sum(),
        stage_moves=change.filter(stayed & (before != now) & ~gap).sum(),
        other=change.filter(stayed & ((before == now) | gap)).sum(),
        other_unmeasured=change.filter(gap).sum(),
    )
    dated = added.with_columns(
        from_month=pl.lit(month_name(from_month)), to_month=pl.lit(month_name(to_month))
    )
    return conformed("ecl_movement", dated.sort("segment"))


def stage_moves(moves: pl.DataFrame) -> pl.DataFrame:
    pair = ["from_stage", "to_stage"]
    added = moves.group_by(pair).agg(pl.col("operations", "opening", "closing").sum())
    return conformed("ecl_stage_moves", added.sort(pair, nulls_last=True))


def operations(losses: pl.DataFrame) -> pl.DataFrame:
    flags = {flags: spelled(flags) for flags in losses["flags"].unique()}
    named = {
        f"ecl_{name}": pl.col(SCENARIO + name) if SCENARIO + name in losses else pl.lit(None)
        for name in (BASE, OPTIMISTIC, PESSIMISTIC)
    }
    spelt = pl.col("flags").replace_strict(flags, return_dtype=pl.String)
    return conformed("ecl_operations", losses.with_columns(spelt, **named))
