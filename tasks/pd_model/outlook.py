"""The credit cycle and its scenarios as they would have been estimated in a past month."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.errors import InputError, Skipped
from ...schemas.months import month_name
from ..macro.counting import count_moves, to_calendar_end
from ..macro.factor import estimate_cycle
from ..macro.forecast import from_last_month, future_paths, known_forecast
from ..macro.lifetime import pd_term_structure
from ..macro.model import fit_macro_model
from ..macro.paths import build_scenarios
from ..macro.tables import model_tables, stored_equation, z_table
from ..measures import Array
from ..ratings.calendar import observations
from ..runtime.handover import Run, Tables
from .counting import grades_of
from .model import HORIZONS


@dataclass(frozen=True)
class Outlook:
    """Z so far, each scenario's Z by month ahead, and their weighted PDs by horizon and rank."""

    factor: pl.DataFrame
    paths: list[Array]
    weights: Array
    grade_pds: Array


def past_outlooks(
    run: Run, months: Sequence[int], scale: Tables, macro: Tables
) -> dict[int, Outlook]:
    """A month whose history was too short for a macro model has none."""
    settings, found = run.settings.macro, {}
    book = to_calendar_end(run.book, settings.period_months)
    ends = observations(book.months, settings.period_months)[1:]
    moves = count_moves(
        book, scale, ends, months=settings.period_months, carry_months=settings.carry_months
    )
    for month in months:
        known = [end for end in ends if end <= month]
        with suppress(InputError, Skipped):
            if known:
                found[month] = _outlook(run, month, known, moves, grades_of(scale), macro)
    return found


def _outlook(
    run: Run, month: int, ends: list[int], moves: Array, grades: list[str], macro: Tables
) -> Outlook:
    settings, period = run.settings.macro, run.settings.macro.period_months
    cycle = estimate_cycle(moves[: len(ends)], rho=settings.rho, criterion=settings.criterion)
    factor = z_table(cycle, moves[: len(ends)], [month_name(end) for end in ends])
    history = macro["macro_history"].filter(pl.col("period") <= month_name(ends[-1]))
    series = history.partition_by("variable", as_dict=True)
    model = fit_macro_model(
        cycle.z,
        {name: part["value"].to_numpy()[: len(ends)] for (name,), part in series.items()},
        min_correlation=settings.min_correlation,
        max_lag=settings.max_lag,
        alpha=settings.alpha,
        keep=settings.keep,
        terms=settings.terms,
        expected_signs=settings.expected_signs,
        reliability=factor["reliability"].to_numpy(),
    )
    equation = stored_equation({"macro_history": history, **model_tables(model, factor)}, cycle.z)
    forecast = known_forecast(run, list(equation.history), period, month)
    # A forecast with no date may have been made since.
    given = future_paths(forecast, ends[-1], period) if forecast.as_of is not None else {}
    scenarios = build_scenarios(
        equation, forecasts=given, periods=settings.forecast_periods, shock=settings.shock
    )
    weights = np.array([settings.weights.get(name, 0.0) for name in scenarios])
    if not weights.any():
        weights[0] = 1
    weights /= weights.sum()
    elapsed, periods = month - ends[-1], HORIZONS[-1] // period
    curves = pd_term_structure(
        cycle,
        {name: from_last_month(each.z, elapsed / period) for name, each in scenarios.items()},
        grades=grades,
        periods=periods,
        after=settings.after,
    )
    pds = curves["cumulative_pd"].to_numpy().reshape(len(scenarios), len(grades), periods)
    pds = np.sum(pds * weights[:, None, None], axis=0)[:, np.floor_divide(HORIZONS, period) - 1]
    paths = [np.repeat(each.z, period)[elapsed:] for each in scenarios.values()]
    return Outlook(factor, paths, weights, np.insert(pds.T.clip(0, 1), 0, np.nan, axis=1))
