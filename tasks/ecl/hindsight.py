"""How well the staging works: today's rules, applied to the last few deliveries."""

import polars as pl

from ...schemas.months import month_name
from ...schemas.tables import from_rows
from .staging import IN_DEFAULT
from .terms import Check


def staging_checks(stages: pl.DataFrame, first: int, last: int, one_in: int) -> pl.DataFrame:
    """Hold the stages of the first `month` against those that followed."""
    then = stages.filter(month=first)
    fresh = stages.filter(IN_DEFAULT, months_in_state=1, month=last)
    defaulted = then.filter(pl.col("stage") < 3).join(fresh, "operation_id", how="semi")
    doubtful = then.filter(stage=2)
    sound = stages.filter(pl.col("month") > first, stage=1)
    counts = {
        Check.WARNED: (len(defaulted), len(defaulted.filter(stage=2))),
        Check.FLIPPED: (len(doubtful), len(doubtful.join(sound, "operation_id", how="semi"))),
    }
    months = month_name(first), month_name(last)
    return from_rows(
        "ecl_staging",
        [(name, *months, n, k, k / n if n else None, one_in) for name, (n, k) in counts.items()],
    )
