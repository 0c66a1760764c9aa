"""Correcting rejected curves: the published scalar rounds, then a refit by likelihood."""

import numpy as np
import polars as pl

from ...schemas.months import OBSERVATION_MONTHS
from ...schemas.settings import CurveSettings
from ..measures import Array
from .level import with_level
from .likelihood import likeliest_shapes
from .matrices import KEY, age_count, matrix, with_values
from .smoothing import fit_line, with_line
from .terms import Stop
from .verdict import judged

_LAST_SCALED_AGE = 12


def all_rounds(estimates: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """Judge a sheet of estimates, and add a row for each correction, with one of each `final`.

    Ages weigh by their operations if the sheet has `at_risk`, and otherwise alike, as published.
    """
    rounds = with_level(_scalar_rounds(estimates, settings), settings)
    latest = pl.col("iteration") == pl.col("iteration").max().over(KEY)
    wanting = latest & (~pl.col("accepted") | (pl.col("level") != "ok"))
    # A refit to a handful of events would replace the estimate by noise, and to none by the floor.
    able = pl.col("events").arr.sum() >= settings.min_events
    if age_count(rounds, "events") >= OBSERVATION_MONTHS:
        refits = _refitted(rounds.filter(wanting & able), settings)
    else:
        able, refits = pl.lit(False), rounds.clear()
    no_refit = pl.when(wanting & ~able).then(pl.lit(Stop.NO_REFIT.value))
    stopped = pl.concat_str("stopped", no_refit, separator="; ", ignore_nulls=True)
    rounds = rounds.with_columns(stopped=stopped.replace("", None))
    return _with_final(pl.concat([rounds, refits], how="diagonal"), settings)


def _scalar_rounds(estimates: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    rounds, current = [], estimates
    while True:
        current = judged(current, settings)
        delta, hazard, stopped = _scaled(current, last=len(rounds) == settings.max_iterations)
        rejected = ~current["accepted"].fill_null(True)
        rounds.append(current.with_columns(stopped=pl.when(rejected).then(stopped)))
        going = (rejected & stopped.is_null()).to_numpy()
        if not going.any():
            return pl.concat(rounds)
        current = with_values(current.filter(going), delta=delta[going], hazard=hazard[going])
        line = fit_line(hazard[going], matrix(current, "at_risk") if "at_risk" in current else None)
        current = with_line(current, *line, hazard.shape[1], settings.floor)
        current = _next_round(current, "scalar")


def _scaled(sheet: pl.DataFrame, *, last: bool) -> tuple[Array, Array, pl.Series]:
    """Each curve's delta and scaled hazards, or why it can be scaled no further.

    delta is how far the rates outside their intervals lie beyond the nearer bounds, in sum. It
    scales every hazard up to the last such age within the first year, as the tables of J. Bravo,
    Backtesting a Parâmetros de Risco de Crédito, ISEG, 2017, do.
    """
    hazard = matrix(sheet, "hazard")
    rate = matrix(sheet, "events") / np.maximum(matrix(sheet, "eligible"), 1)
    low, high = matrix(sheet, "lower_bound"), matrix(sheet, "upper_bound")
    outside = (rate < low) | (rate > high)
    # In a plain sum of rates, one default at an age of its own adds 100%.
    weight = matrix(sheet, "eligible") if "at_risk" in sheet else 1
    rates = np.where(outside, weight * rate, 0).sum(axis=1)
    bounds = np.where(outside, weight * np.clip(rate, low, high), 0).sum(axis=1)
    delta = (rates - bounds) / np.where(bounds > 0, bounds, np.nan)
    age = np.arange(1, hazard.shape[1] + 1)
    reach = (age * (outside & (age <= _LAST_SCALED_AGE))).max(axis=1, initial=0)
    early = age <= reach[:, None]
    scaled = np.where(early, hazard * (1 + delta[:, None]), hazard)
    moved = early & (hazard > 0)
    obstacles = {
        Stop.NO_HAZARDS: np.isnan(hazard).all(axis=1),
        Stop.LAST_ROUND: np.full(len(sheet), last),
        Stop.NO_EARLY_AGE: reach == 0,
        Stop.ZERO_BOUNDS: bounds == 0,
        Stop.OUT_OF_RANGE: (moved & ((scaled <= 0) | (scaled >= 1))).any(axis=1),
        Stop.NO_CHANGE: ~moved.any(axis=1) | (delta == 0),
    }
    first = np.select(list(obstacles.values()), [reason.value for reason in obstacles], "")
    return delta, scaled, pl.Series([str(reason) or None for reason in first], dtype=pl.String)


def _refitted(latest: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """The better shape for each curve, among those accepted if any is."""
    if latest.is_empty():
        return latest
    blank = latest.with_columns(delta=pl.lit(None, pl.Float64), stopped=pl.lit(None, pl.String))
    shapes = judged(likeliest_shapes(blank, settings), settings)
    ranked = shapes.sort("place", ~pl.col("accepted"), "criterion")
    best = ranked.unique("place", keep="first", maintain_order=True).drop("place", "criterion")
    return with_level(_next_round(best, "likelihood"), settings)


def _next_round(sheet: pl.DataFrame, method: str) -> pl.DataFrame:
    return sheet.with_columns(iteration=pl.col("iteration") + 1, method=pl.lit(method))


def _with_final(rounds: pl.DataFrame, settings: CurveSettings) -> pl.DataFrame:
    """The last accepted round is final, or else the estimate.

    The refit of an estimate that was itself accepted is only an offer, unless `correct_on_level`.
    """
    iteration, accepted = pl.col("iteration"), pl.col("accepted").fill_null(False)
    stands = (accepted & (iteration == 0)).any().over(KEY) & (not settings.correct_on_level)
    chosen = pl.when(accepted & ~stands).then(iteration).otherwise(0)
    return rounds.with_columns(chosen=chosen).with_columns(
        final=iteration == pl.col("chosen").max().over(KEY)
    )
