"""What each spell owes to those before it, and what came after it."""

import polars as pl

from .model import BEHIND, HISTORIES, SEASONED, SEASONED_AFTER

_WATCH, _DEFAULT_CLASS = 1, -1
_HAS_DEFAULTED = len(HISTORIES) - 1


def lives(spells: pl.DataFrame, first_month: int) -> pl.DataFrame:
    """The rows of spells.sql out of default, and any in which an operation arrived in default.

    The rows are in order, so a value is carried along a life by filling forward from its first
    row. That takes a quarter of the time of SQL's windows.
    """
    operation, arrears, start = pl.col("operation_id"), pl.col("arrears"), pl.col("first_month")
    first, before, granted = pl.col("first"), arrears.shift(), pl.col("origination_month")
    goes_on, none = ~first.shift(-1, fill_value=True), pl.lit(-1, pl.Int16)

    def so_far(at_first: pl.Expr, when: pl.Expr, then: pl.Expr) -> pl.Expr:
        return pl.when(first).then(at_first).when(when).then(then).forward_fill()

    born = pl.min_horizontal(granted, start)
    marked = spells.with_columns(first=operation.ne_missing(operation.shift())).with_columns(
        born=pl.when(first).then(born).forward_fill(),
        undated=pl.when(first).then((start == first_month) & granted.is_null()).forward_fill(),
        since=so_far(pl.when(arrears == 0).then(born).otherwise(start), before != arrears, start),
        changed=so_far(pl.lit(False), before != arrears, pl.lit(True)),
        cured=so_far(pl.lit(False), (before != 0) & (arrears == 0), pl.lit(True)),
        defaulted=so_far(pl.lit(False), before == _DEFAULT_CLASS, pl.lit(True)),
        turned=so_far(start, pl.col("state").shift() != pl.col("state"), start),
        move=pl.when(goes_on).then(arrears.shift(-1)),
        to_rank=pl.when(goes_on).then(pl.col("rank").shift(-1)),
        next=pl.when(goes_on).then(start.shift(-1)),
    )
    default = pl.when(~goes_on).then(none).when(pl.col("move") == _DEFAULT_CLASS).then("next")
    seasoned = pl.col("changed") & (pl.col("since") - pl.col("born") >= SEASONED_AFTER)
    history = (
        pl.when("defaulted")
        .then(pl.lit(_HAS_DEFAULTED, pl.Int8))
        .when(seasoned)
        .then(pl.lit(SEASONED, pl.Int8))
        .when("cured")
        .then(pl.lit(BEHIND, pl.Int8))
        .otherwise(pl.col("undated").cast(pl.Int8))
    )
    found = marked.with_columns(
        history=history, watch=pl.col("state") == _WATCH, next_default=default.backward_fill()
    )
    found = found.with_columns(pl.when(pl.col("next_default") > none).then("next_default"))
    return found.drop(
        "born", "undated", "changed", "cured", "defaulted", "origination_month"
    ).filter((arrears != _DEFAULT_CLASS) | first)
