"""How well the staging works: today's rules, applied to the last few deliveries."""

from collections.abc import Mapping

import polars as pl

from ...schemas.months import month_name
from ...schemas.tables import from_rows
from .staging import IN_DEFAULT
from .terms import Check

KEPT = ["operation_id", "stage", "months_since_default", "months_in_state"]


def staging_checks(stages: Mapping[int, pl.DataFrame], one_in: int) -> pl.DataFrame:
    """Hold the stages of the first month against those that followed. Frames have `KEPT`."""
    first, *later = sorted(stages)
    then, now = stages[first], stages[later[-1]]
    fresh = now.filter(IN_DEFAULT, pl.col("months_in_state") == 1)
    defaulted = then.filter(pl.col("stage") < 3).join(fresh, "operation_id", how="semi")
    doubtful = then.filter(stage=2)
    sound = pl.concat(stages[month].filter(stage=1) for month in later)
    counts = {
        Check.WARNED: (len(defaulted), len(defaulted.filter(stage=2))),
        Check.FLIPPED: (len(doubtful), len(doubtful.join(sound, "operation_id", how="semi"))),
    }
    months = month_name(first), month_name(later[-1])
    return from_rows(
        "ecl_staging",
        [(name, *months, n, k, k / n if n else None, one_in) for name, (n, k) in counts.items()],
    )
