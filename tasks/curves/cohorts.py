"""The 12-month cohorts of every cut-off in the window, from their month-to-month changes."""

import polars as pl

from ...schemas.months import month_name
from .matrices import KEY

_START_AND_EVENT = {
    "performing_to_watch": ("performing", "to_watch"),
    "performing_to_default": ("performing", "to_default"),
    "watch_to_default": ("watch", "to_default"),
}


def cohorts_at(changes: pl.DataFrame, cutoffs: range) -> pl.DataFrame:
    """One row for each segment, curve, cut-off and age with someone eligible.

    `changes` is sorted by segment, state, since and cutoff. Each running sum holds until the
    next change, and an operation's age follows from the month since which it is in its state.
    """
    stretch = ["segment", "state", "since"]
    until = pl.col("cutoff").shift(-1, fill_value=cutoffs.stop).over(stretch)
    held = (
        changes.with_columns(
            pl.col("eligible", "to_watch", "to_default").cum_sum().over(stretch),
            first=pl.col("cutoff").clip(lower_bound=cutoffs.start),
            until=until.clip(upper_bound=cutoffs.stop),
        )
        .filter(pl.col("eligible") > 0, pl.col("first") < pl.col("until"))
        .with_columns(cutoff=pl.int_ranges("first", "until"))
        .explode("cutoff")
    )
    return pl.concat(
        held.filter(state=start).select(
            "segment",
            pl.lit(curve).alias("curve"),
            "cutoff",
            age=pl.col("cutoff") - pl.col("since") + 1,
            eligible="eligible",
            events=event,
        )
        for curve, (start, event) in _START_AND_EVENT.items()
    )


def pooled(cohorts: pl.DataFrame, grid: pl.DataFrame) -> pl.DataFrame:
    """Eligible operations and events at every age of `grid`, added over the cut-offs."""
    counts = pl.col("eligible", "events")
    totals = cohorts.group_by(*KEY, "age").agg(counts.sum())
    return (
        grid.select(*KEY, "age")
        .join(totals, on=[*KEY, "age"], how="left", maintain_order="left")
        .with_columns(counts.fill_null(0))
    )


def history(cohorts: pl.DataFrame, curves: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    """Events at each cut-off against those that the estimate, and the final curve, expect."""
    final = curves.join(verdicts.filter("final"), on=[*KEY, "iteration"], how="semi")
    pds = curves.filter(iteration=0).join(
        final.select(*KEY, "age", final_pd="annual_pd"), on=[*KEY, "age"], maintain_order="left"
    )
    names = {month: month_name(month) for month in cohorts["cutoff"].unique()}
    return (
        pds.join(cohorts, on=[*KEY, "age"], maintain_order="left_right")
        .sort("cutoff", maintain_order=True)
        .group_by(*KEY, "cutoff", maintain_order=True)
        .agg(
            pl.col("eligible", "events").sum(),
            # A running sum adds in row order, so its last digits do not depend on the threads.
            expected=(pl.col("eligible") * pl.col("annual_pd")).cum_sum().last(),
            final_expected=(pl.col("eligible") * pl.col("final_pd")).cum_sum().last(),
        )
        .join(verdicts.filter("final").select(KEY), on=KEY, maintain_order="right_left")
        .select(
            *KEY,
            pl.col("cutoff").replace_strict(names).cast(pl.String),
            "eligible",
            "events",
            "expected",
            (pl.col("events") / pl.col("expected")).alias("ratio"),
            "final_expected",
            final_ratio=pl.col("events") / pl.col("final_expected"),
        )
    )
