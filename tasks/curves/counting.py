"""What the curves count in the warehouse: exits by age, cohorts, and who is left out."""

from typing import Any

import polars as pl

from ...schemas.months import OBSERVATION_MONTHS, month_name
from ..warehouse.book import Book
from .cohorts import cohorts_at, pooled
from .life import every_age, life_table
from .matrices import KEY
from .tables import eligibility


def count_window(book: Book, cutoff: int, window_months: int) -> dict[str, pl.DataFrame]:
    start = max(book.first_month, cutoff - window_months + 1)
    last = max(cutoff, min(book.last_month, cutoff + OBSERVATION_MONTHS))
    # An observation month that a later delivery has overtaken is missing, not pending.
    due = max(last, min(book.overdue[-1], cutoff + OBSERVATION_MONTHS)) if book.overdue else last
    book.require(range(start, due + 1), f"The PD curves' cut-off {month_name(cutoff)}")

    window: dict[str, Any] = {"by": "operation", "start": start, "cutoff": cutoff, "last": last}
    segments = book.count("sql/curves/segments.sql", keys=["segment"], **window)["segment"]
    codes = {"segment_codes": segments.to_frame().with_row_index("code")}

    def counted(name: str, *keys: str) -> pl.DataFrame:
        counts = book.count(name, keys=list(keys), frames=codes, **window)
        return counts.with_columns(segments.gather(counts["segment"]))

    grid = every_age(segments, cutoff - start + 1)
    changes = counted("sql/curves/cohort_changes.sql", "segment", "state", "since", "cutoff")
    # Spells that break for another reason, such as a new rating, leave changes that cancel.
    changes = changes.filter(pl.any_horizontal(pl.col("eligible", "to_watch", "to_default") != 0))
    cohort = pooled(cohorts_at(changes, range(cutoff, cutoff + 1)), grid)
    if last < cutoff + OBSERVATION_MONTHS:
        cohort = cohort.with_columns(events=pl.lit(None, pl.Int64))
    present = book.count(
        "sql/curves/present.sql", keys=["segment", "state", "first_state"], **window
    )
    fates = book.count("sql/curves/default_fates.sql", keys=["curve", "fate", "segment"], **window)
    return {
        "life_table": life_table(counted("sql/curves/exits.sql", *KEY, "exit", "age"), grid),
        "observed_cohort": cohort,
        "cohort_changes": changes,
        "curve_window": pl.DataFrame({"start": [start], "cutoff": [cutoff], "last_month": [last]}),
        "curve_eligibility": eligibility(present),
        "default_fates": fates,
    }
