"""What the curves count in the warehouse: exits by age, cohorts, and who is left out."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from ...schemas.months import OBSERVATION_MONTHS, month_name
from ..ordered import joined, merged, over_lives
from ..tallies import Columns, changes
from ..warehouse.book import Book, side_by_side
from ..warehouse.session import lent, narrow_frame
from . import lives
from .cohorts import cohorts_at, pooled
from .exits import ON_WATCH, PERFORMING, exits_of, histories_in
from .life import every_age, life_table
from .tables import eligibility

_STATES = pl.Series(["performing", "watch", "default"])
_SUMMED = ("operations", "eligible", "to_watch", "to_default")


def count_window(book: Book, cutoff: int, window_months: int) -> dict[str, pl.DataFrame]:
    start = max(book.first_month, cutoff - window_months + 1)
    last = max(cutoff, min(book.last_month, cutoff + OBSERVATION_MONTHS))
    # An observation month that a later delivery has overtaken is missing, not pending.
    due = max(last, min(book.overdue[-1], cutoff + OBSERVATION_MONTHS)) if book.overdue else last
    book.require(range(start, due + 1), f"The PD curves' cut-off {month_name(cutoff)}")

    values = {"start": start, "cutoff": cutoff, "last": last}
    named = book.count(
        "sql/curves/segments.sql", by="operation", keys=["segment"], start=start, cutoff=cutoff
    )
    parts = book.each("operation", _curve_counts, segments := named["segment"], values)
    found = next(parts)
    for part in parts:
        found = [_summed(both) for both in zip(found, part, strict=True)]
    histories, steps, present, defaults = found

    def spelt(counts: pl.DataFrame) -> pl.DataFrame:
        states = [_STATES.gather(counts[x]).alias(x) for x in counts.columns if x.endswith("state")]
        own = counts.cast({pl.Int16: pl.Int64}).with_columns(
            segments.gather(counts["segment"]), *states
        )
        return own.sort(own.columns)

    grid = every_age(segments, cutoff - start + 1)
    # Some changes cancel.
    steps = spelt(steps).filter(
        pl.any_horizontal(pl.col("eligible", "to_watch", "to_default") != 0)
    )
    cohort = pooled(cohorts_at(steps, range(cutoff, cutoff + 1)), grid)
    if last < cutoff + OBSERVATION_MONTHS:
        cohort = cohort.with_columns(events=pl.lit(None, pl.Int64))
    return {
        "life_table": life_table(spelt(exits_of(histories, range(start, cutoff + 1))), grid),
        "observed_cohort": cohort,
        "cohort_changes": steps,
        "curve_window": pl.DataFrame({"start": [start], "cutoff": [cutoff], "last_month": [last]}),
        "curve_eligibility": eligibility(spelt(present)),
        "default_fates": _fates(defaults, segments),
    }


def _curve_counts(book: Book, segments: pl.Series, values: dict[str, int]) -> list[pl.DataFrame]:
    cutoff, codes = values["cutoff"], segments.to_frame().with_row_index("code")

    def counted(spells: Columns) -> list[Any]:
        rows = merged(spells, "operation_id", "state", "segment")
        rows["first"] = changes(rows["operation_id"])
        others = (count(rows, cutoff) for count in (lives.stretches, lives.present, lives.defaults))
        return [histories_in(rows, range(values["start"], cutoff + 1)), *others]

    with book.session() as connection, lent(connection, {"segment_codes": codes}):
        spells = narrow_frame(connection, "sql/curves/spells.sql", **values)
    with side_by_side(book) as each:
        histories, stretches, *others = zip(*over_lives(spells, 2, counted, each), strict=True)
        steps = [lives.cohort_changes(joined(stretches), cutoff, each)]
    return [_summed(parts) for parts in (histories, steps, *others)]


def _summed(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(parts).group_by(pl.exclude(_SUMMED)).sum()


def _fates(defaults: pl.DataFrame, segments: pl.Series) -> pl.DataFrame:
    """Those up to the cut-off are offered to the life table, and later ones to the backtest.

    Only a default that is counted has a segment.
    """
    observed, first, then = pl.col("observed") == 1, pl.col("first_state"), pl.col("cutoff_state")

    def of_curve(origin: int, segment: str) -> pl.DataFrame:
        fates = [
            (observed & (then == lives.NO_STATE), "absent"),
            (first == ON_WATCH, "first_watch"),
            (first != PERFORMING, "first_default"),
            (pl.col("repeated") == 1, "repeated"),
            (observed & (then != origin), "other_state"),
            (observed, "backtest"),
            ((pl.col("watched") == 1) | (origin == PERFORMING), "life_table"),
        ]
        fate = pl.coalesce(
            *(pl.when(holds).then(pl.lit(x)) for holds, x in fates), pl.lit("no_watch")
        )
        used = pl.when(fate.is_in(["backtest", "life_table"])).then(segment)
        return defaults.select(
            curve=pl.lit(f"{_STATES[origin]}_to_default"),
            fate=fate,
            segment=pl.lit(segments).gather(used).fill_null(""),
            defaults="operations",
        )

    both = pl.concat([of_curve(PERFORMING, "segment"), of_curve(ON_WATCH, "watch_segment")])
    return both.group_by("curve", "fate", "segment").sum().sort("curve", "fate", "segment")
