"""The simpler predictors. Each gives PDs by horizon and row of a cohort, NaN where it has none."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import polars as pl

from ...schemas.settings.curves import SHORTEST_WINDOW, CurveSettings
from ..curves.estimate import estimated_lines
from ..curves.life import every_age, life_table
from ..curves.matrices import KEY
from ..curves.smoothing import annual_pd, monthly_pd
from ..measures import Array
from ..runtime.handover import Tables
from .model import HORIZONS

# Annual PDs by age, for each segment and curve.
Curves = dict[tuple[str, str], Array]


def by_last_year(before: pl.DataFrame, cohort: pl.DataFrame) -> Array | None:
    """The segment's default rate in the year just ended, or for a new segment the book's."""
    if before.is_empty():
        return None
    rate = (pl.col("operations") * pl.col("failed")).sum() / pl.col("operations").sum()
    rates = dict(before.group_by("segment").agg(rate).rows())
    annual = cohort["segment"].replace_strict(rates, default=before.select(rate).item())
    return _compounded(np.tile(annual.to_numpy(), (len(HORIZONS), 1)))


def by_grade(scale: Tables | None, cohort: pl.DataFrame) -> Array | None:
    """The PD that the bank assigns to the grade."""
    if scale is None:
        return None
    pds = np.append(np.nan, scale["rating_scale"].sort("rank")["pd"].to_numpy())
    return _compounded(np.tile(pds[cohort["rank"].to_numpy()], (len(HORIZONS), 1)))


def window_at(cutoff: int, loaded: Sequence[int], months: int) -> range:
    """Empty if the curves could not have been estimated then."""
    window = range(max(loaded[0], cutoff - months + 1), cutoff + 1)
    return window if len(window) >= SHORTEST_WINDOW and set(window) <= set(loaded) else range(0)


def past_curves(
    exits: pl.DataFrame, segments: pl.Series, ages: int, settings: CurveSettings
) -> Curves | None:
    """The published curves from the `exits_of` a window of so many ages, before any correction."""
    if exits.is_empty():
        return None
    life = life_table(exits.cast({"segment": pl.String}), every_age(segments, ages))
    lines = estimated_lines(life, settings).drop_nulls("a")
    monthly = monthly_pd(lines["a"].to_numpy(), lines["b"].to_numpy(), ages, settings.floor)
    return dict(zip(lines.select(KEY).rows(), annual_pd(monthly), strict=True))


def by_curves(curves: Curves | None, cohort: pl.DataFrame) -> Array | None:
    """After its first year an operation follows the performing curve, a year older each time."""
    if curves is None:
        return None
    annual = np.full((len(HORIZONS), len(cohort)), np.nan)
    watch, age = cohort["age"].to_numpy() < 0, cohort["age"].abs().to_numpy()
    for (segment, curve), pds in curves.items():
        inside = (cohort["segment"] == segment).arg_true().to_numpy()
        for year in range(len(HORIZONS)):
            on_watch = watch[inside] & (year == 0)
            wanted = {"watch_to_default": on_watch, "performing_to_default": ~on_watch}
            if curve in wanted:
                rows = inside[wanted[curve]]
                annual[year, rows] = pds[np.minimum(age[rows] + 12 * year, len(pds)) - 1]
    return _compounded(annual)


def _compounded(annual: Array) -> np.ndarray:
    return 1 - np.array(list(accumulate(1 - annual, np.multiply)))
