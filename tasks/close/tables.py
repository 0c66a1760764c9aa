"""The roll-forward in whole cents, and the disclosures."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise

import polars as pl

from ...schemas.errors import CheckError
from ...schemas.settings.macro import WEIGHTED
from ...schemas.tables import conformed, from_rows
from ..gathering import fully_joined
from .peeling import FINE, Step
from .terms import MOVEMENTS, Amount, Cause, Level

Cell = tuple[str, int]
_AMOUNTS = ("exposure", "ecl")
_AMOUNTS_BY_QUALITY = "exposure", "undrawn", "ecl"
_PD_EDGES = (0, 0.15, 0.25, 0.5, 0.75, 2.5, 10, 100)
IN_STAGE_3 = "100"
_MOVERS = 20


def booked_totals(provision: pl.DataFrame) -> pl.DataFrame:
    """The rows of table `ecl` whose sum the ledger holds."""
    return provision.filter(scenario=WEIGHTED)


def rollforward(
    opening: pl.DataFrame, steps: Iterable[Step], closing: pl.DataFrame
) -> pl.DataFrame:
    """`opening` and `closing` have a row for each segment and stage."""
    moved = {name: defaultdict(lambda: dict.fromkeys(MOVEMENTS, Decimal(0))) for name in _AMOUNTS}
    # A cell that nothing moves has its lines too.
    for cell in {*opening["segment", "stage"].rows(), *closing["segment", "stage"].rows()}:
        for name in _AMOUNTS:
            moved[name][cell] = dict.fromkeys(MOVEMENTS, Decimal(0))
    for cause, sums in steps:
        for segment, stage, *amounts in sums.iter_rows():
            for name, amount in zip(_AMOUNTS, amounts, strict=True):
                moved[name][segment, stage][cause] += 100 * amount
    exposure, loss = (
        _lines(_cents(opening, name), moved[name], _cents(closing, name)) for name in _AMOUNTS
    )
    return from_rows(
        "ecl_rollforward",
        [
            (*cell, cause.value, exposure[cell][cause] / 100, loss[cell][cause] / 100)
            for cell in sorted(loss)
            for cause in Cause
        ],
    )


def _cents(cells: pl.DataFrame, name: str) -> dict[Cell, int]:
    """Cents that add up to the rounded total, which is what a close books."""
    amounts = cells[name].cast(pl.Float64)
    keys = cells["segment", "stage"].rows()
    exact = {key: 100 * x for key, x in zip(keys, amounts.fill_null(0), strict=True)}
    cents = {key: round(x) for key, x in exact.items()}
    short = round(100 * round(float(amounts.sum()), 2)) - sum(cents.values())
    sign = 1 if short > 0 else -1
    for key in sorted(exact, key=lambda key: (sign * (cents[key] - exact[key]), key))[: abs(short)]:
        cents[key] += sign
    return cents


def _lines(
    opening: dict[Cell, int], moved: dict[Cell, dict[Cause, Decimal]], closing: dict[Cell, int]
) -> dict[Cell, dict[Cause, int]]:
    """What rounding leaves goes to the largest cause, so one that did nothing stays at zero."""
    overall = {cause: sum(abs(causes[cause]) for causes in moved.values()) for cause in MOVEMENTS}
    lines = {}
    for cell, causes in moved.items():
        start, end = opening.get(cell, 0), closing.get(cell, 0)
        cents = {cause: round(amount) for cause, amount in causes.items()}
        left = end - start - sum(cents.values())
        if abs(left) > len(Cause) + 1e-12 * (start + end):
            raise CheckError(
                f"The operations of {cell[0]} in stage {cell[1]} miss its provision by "
                f"{left / 100:,.2f}. This is a fault in creditflow; please report it."
            )
        cents[max(cents, key=lambda cause: (abs(cents[cause]), overall[cause]))] += left
        lines[cell] = {Cause.OPENING: start, **cents, Cause.CLOSING: end}
    return lines


def movers(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """From two months' `ecl_operations`, the largest change first."""
    old = before.select("operation_id", then="segment", from_stage="stage", opening="ecl")
    new = now.select("operation_id", "segment", to_stage="stage", closing="ecl")
    both = fully_joined(old, new, "operation_id").with_columns(
        pl.col("opening", "closing").fill_null(0), segment=pl.coalesce("segment", "then")
    )
    return largest(both)


def largest(both: pl.DataFrame) -> pl.DataFrame:
    order = [-(pl.col("closing") - pl.col("opening")).abs(), pl.col("operation_id")]
    found = both.filter(order[0] <= -0.005).bottom_k(_MOVERS, by=order).sort(order)
    return conformed("ecl_movers", found)


def movement_by_stage(rolled: pl.DataFrame) -> pl.DataFrame:
    rows = []
    for amount, name in ((Amount.ALLOWANCE, "ecl"), (Amount.GROSS, "exposure")):
        sums = rolled.group_by("cause", "stage").agg((pl.col(name) * 100).round().sum())
        cents = {(cause, stage): value for cause, stage, value in sums.iter_rows()}
        for cause in Cause:
            stages = [cents.get((cause.value, stage), 0) for stage in (1, 2, 3)]
            rows.append((amount.value, cause.value, *(x / 100 for x in (*stages, sum(stages)))))
    return from_rows("disclosure_movement", rows)


def quality_sums(operations: pl.DataFrame) -> pl.DataFrame:
    """By stage, grade and the place of the PD's band. They add up over pieces."""
    edges = pl.Series([edge / 100 for edge in _PD_EDGES[1:]])
    band = pl.lit(edges).search_sorted(pl.col("pd_12m"), side="right")
    band = (
        pl.when(pl.col("stage") == 3)
        .then(len(edges))
        .when(pl.col("pd_12m").is_not_null())
        .then(band)
    )
    return operations.group_by("stage", "grade", band=band).agg(
        pl.col(_AMOUNTS_BY_QUALITY).cast(FINE).sum(), operations=pl.len().cast(pl.Int64)
    )


def quality(sums: pl.DataFrame, grades: Sequence[str]) -> pl.DataFrame:
    bands = [*(f"{low:g} to <{high:g}" for low, high in pairwise(_PD_EDGES)), IN_STAGE_3]
    band = pl.lit(pl.Series(bands)).gather(pl.col("band"))
    levels = [(Level.GRADE, pl.col("grade"), grades)] if grades else []
    parts = [
        sums.group_by("stage", key=key)
        .agg(pl.col(*_AMOUNTS_BY_QUALITY, "operations").sum())
        .sort(pl.col("key").cast(pl.Enum(order)), "stage", nulls_last=True)
        .with_columns(level=pl.lit(level.value))
        for level, key, order in [*levels, (Level.PD_BAND, band, bands)]
    ]
    return conformed("disclosure_quality", pl.concat(parts))
