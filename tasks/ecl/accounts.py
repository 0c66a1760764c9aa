"""What became of each line of the overlays and floors, from the tallies of the book's pieces."""

from collections.abc import Sequence

import polars as pl

from ...schemas.months import month_name
from ...schemas.tables import conformed
from .terms import Kind, Status

# Of the operations that a line `matched`, those with a loss were `measured`, and it changed the
# loss of `operations` by `effect`. `basis` is what a factor multiplied or an amount went over.
TALLY = {
    "kind": pl.String,
    "line": pl.Int64,
    **dict.fromkeys(("matched", "measured", "operations"), pl.Int64),
    **dict.fromkeys(("basis", "effect"), pl.Decimal(38, 9)),
}
_HALF_A_CENT, _SHOWS = 0.005, 0.01


def is_current(month: int) -> pl.Expr:
    return (pl.col("starts") <= month).fill_null(True) & (pl.col("expires") >= month)


def spread_over(tallies: Sequence[pl.DataFrame]) -> dict[int, float]:
    return dict(_added(tallies).filter(kind=Kind.AMOUNT.value).select("line", "basis").rows())


def overlay_table(
    overlays: pl.DataFrame, tallies: Sequence[pl.DataFrame], month: int
) -> pl.DataFrame:
    found = _beside(overlays, tallies)
    kind, value, effect = pl.col("kind"), pl.col("value"), pl.col("effect")
    is_amount = kind == Kind.AMOUNT.value
    wanted = pl.when(is_amount).then(value).otherwise(pl.col("basis") * (value - 1))
    # Among many operations a few are always at the limit, which matters only if it shows.
    slack = pl.when(is_amount | (pl.col("matched") == 1)).then(0).otherwise(wanted.abs() * _SHOWS)
    short = (pl.col("measured") == 0) | ((wanted - effect).abs() > slack + _HALF_A_CENT)
    statuses = {
        Status.EXPIRED: pl.col("expires") < month,
        Status.NOT_YET: ~is_current(month),
        Status.NO_MATCH: pl.col("matched") == 0,
        Status.IN_PART: kind.is_in([Kind.FACTOR.value, Kind.AMOUNT.value]) & short,
        Status.IDLE: pl.col("operations") == 0,
        Status.APPLIED: pl.lit(True),
    }
    found = found.with_columns(
        *(
            pl.Series(name, [x and month_name(x) for x in found[name]], pl.String)
            for name in ("starts", "expires")
        ),
        status=pl.coalesce(pl.when(held).then(pl.lit(x.value)) for x, held in statuses.items()),
    )
    return conformed("ecl_overlays", found)


def floor_table(floors: pl.DataFrame, tallies: Sequence[pl.DataFrame]) -> pl.DataFrame:
    found = _beside(floors.with_columns(kind=pl.lit(Kind.FLOOR.value)), tallies)
    return conformed("ecl_floors", found.with_columns(raised="operations", operations="matched"))


def _added(tallies: Sequence[pl.DataFrame]) -> pl.DataFrame:
    sums = pl.concat(tallies).group_by("kind", "line").sum()
    return sums.with_columns(pl.col("basis", "effect").cast(pl.Float64))


def _beside(lines: pl.DataFrame, tallies: Sequence[pl.DataFrame]) -> pl.DataFrame:
    found = lines.join(_added(tallies), ["kind", "line"], how="left", maintain_order="left")
    return found.with_columns(pl.col(list(TALLY)[2:]).fill_null(0))
