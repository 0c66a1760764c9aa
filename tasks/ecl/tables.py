"""The published tables, from DuckDB's sums. Money stays decimal until it is published."""

from collections.abc import Sequence

import polars as pl

from ...schemas.months import month_name
from ...schemas.settings.macro import WEIGHTED
from ...schemas.tables import conformed, from_rows
from .flags import UNMEASURED, WORDS, Flag, spelled
from .terms import Account, PdSource

_SOURCES = {-1: PdSource.DEFAULT.value, 0: PdSource.CURVES.value, 1: PdSource.SCENARIOS.value}
_GROUP = ["segment", "stage"]
_LACKS_LOSS = (pl.col("flags") & int(UNMEASURED)) > 0
_LOSS = pl.when(pl.col("ecl").is_not_null().any()).then(pl.col("ecl").sum())


def provision(
    totals: pl.DataFrame, by_scenario: pl.DataFrame, names: Sequence[str]
) -> pl.DataFrame:
    groups = totals.group_by(_GROUP).agg(
        pl.col("operations", "exposure", "credit_balances").sum(),
        ecl=_LOSS,
        unmeasured_operations=pl.col("operations").filter(_LACKS_LOSS).sum(),
        unmeasured_exposure=pl.col("exposure").filter(_LACKS_LOSS).sum(),
    )
    parts = {
        name: groups.drop("ecl").join(by_scenario.filter(position=position), on=_GROUP)
        for position, name in enumerate(names, start=1)
    } | {WEIGHTED: groups}
    return pl.concat(
        conformed("ecl", part.sort(_GROUP).with_columns(scenario=pl.lit(name)))
        for name, part in parts.items()
    )


def flagged(totals: pl.DataFrame) -> pl.DataFrame:
    parts = [
        totals.filter((pl.col("flags") & int(flag)) > 0)
        .group_by("segment")
        .agg(pl.col("operations", "exposure").sum(), ecl=_LOSS)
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
    sums = (
        totals.filter("on_curves", ~_LACKS_LOSS)
        .group_by("segment")
        .agg(pl.col("operations", "exposure", "ecl", "ecl_uncorrected", "ecl_if_lowered").sum())
        .with_columns(
            effect=loss - pl.col("ecl_uncorrected"), withheld=loss - pl.col("ecl_if_lowered")
        )
    )
    return conformed("ecl_correction", sums.sort("segment"))


def movement(moves: pl.DataFrame, from_month: int, to_month: int) -> pl.DataFrame:
    """Each operation's whole change goes to one cause, so the causes add up."""
    before, now = pl.col("from_stage"), pl.col("to_stage")
    change = pl.col("closing") - pl.col("opening")
    stayed = before.is_not_null() & now.is_not_null()
    # A loss that appears or vanishes for want of data says nothing about the stage.
    gap = stayed & pl.col("measured_once")
    sums = moves.group_by("segment").agg(
        pl.col("opening", "closing").sum(),
        new_business=change.filter(before.is_null()).sum(),
        exits=change.filter(now.is_null()).sum(),
        stage_moves=change.filter(stayed & (before != now) & ~gap).sum(),
        other=change.filter(stayed & ((before == now) | gap)).sum(),
        other_unmeasured=change.filter(gap).sum(),
    )
    dated = sums.with_columns(
        from_month=pl.lit(month_name(from_month)), to_month=pl.lit(month_name(to_month))
    )
    return conformed("ecl_movement", dated.sort("segment"))


def stage_moves(moves: pl.DataFrame) -> pl.DataFrame:
    pair = ["from_stage", "to_stage"]
    sums = moves.group_by(pair).agg(pl.col("operations", "opening", "closing").sum())
    return conformed("ecl_stage_moves", sums.sort(pair, nulls_last=True))


def operations(coded: pl.DataFrame, grades: Sequence[str]) -> pl.DataFrame:
    """Each operation's loss, with words in place of the SQL's codes."""
    named = dict(enumerate(grades, start=1))
    flags = {flags: spelled(flags) for flags in coded["flags"].unique()}
    return coded.with_columns(
        pl.col("grade", "first_grade").replace_strict(named, default=None, return_dtype=pl.String),
        pl.col("pd_source").replace_strict(_SOURCES, return_dtype=pl.String),
        pl.col("flags").replace_strict(flags, return_dtype=pl.String),
    )
