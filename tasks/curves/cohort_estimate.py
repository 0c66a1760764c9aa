"""The estimate from the window's own 12-month cohorts, which measures what the backtest tests.

The life table keeps those on watch among the performing and the cured among those on watch, and
ignores settlement. A past cohort is counted exactly as the tested one is, so it has no such bias.
"""

import numpy as np
import polars as pl

from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings import CurveSettings
from .cohorts import pooled
from .likelihood import likeliest_shapes
from .matrices import KEY, matrix, to_sheet, with_values
from .smoothing import FEWEST_AGES


def pooled_cohorts(
    past: pl.DataFrame, grid: pl.DataFrame, window: range, min_events: int
) -> pl.DataFrame:
    """The cohorts that ended in the window, pooled by age, for the curves with enough to fit.

    Those in their state since the window opened are older than they look. In its first years they
    would swamp the new and the newly cured, who are riskier, so they are dropped. In the later
    cohorts they stand for the last age, which holds them at the cut-off.
    """
    latest, month = window[-1] - OBSERVATION_MONTHS, pl.col("cutoff")
    seasoned = pl.col("age") == month - window[0] + 1
    kept = past.filter(month <= latest, ~seasoned | (2 * month >= window[0] + latest))
    aged = kept.with_columns(age=pl.when(seasoned).then(len(window)).otherwise("age"))
    return pooled(aged, grid).filter(
        pl.col("events").sum().over(KEY) >= min_events,
        (pl.col("eligible") > 0).sum().over(KEY) >= FEWEST_AGES,
    )


def evidence(pooled: pl.DataFrame, ages: int) -> pl.DataFrame:
    """A sheet of the pooled cohorts, shrunk to the independent operations that they are worth.

    One event is in up to 12 cohorts, and at age t it was in t - 1 earlier ones. The sum of the
    squared repeats over the sum of the repeats is how far that overstates the evidence.
    """
    sheet = to_sheet(pooled, ["eligible", "events"], ages)
    eligible, events = matrix(sheet, "eligible"), matrix(sheet, "events")
    repeats = np.minimum(2 * np.arange(1, events.shape[1] + 1) - 1, OBSERVATION_MONTHS)
    overlap = ((events * repeats).sum(axis=1) / events.sum(axis=1))[:, None]
    return with_values(sheet, eligible=eligible / overlap, events=events / overlap)


def cohort_curves(pooled: pl.DataFrame, ages: int, settings: CurveSettings) -> pl.DataFrame:
    """A sheet of the likeliest curve through each pooled cohort."""
    shapes = likeliest_shapes(evidence(pooled, ages), settings).sort("place", "criterion")
    best = shapes.unique("place", keep="first", maintain_order=True)
    return best.drop("place", "criterion", "eligible", "events")
