"""The credit cycle and its scenarios as they would have been estimated in a past month."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...schemas.errors import InputError, Skipped
from ...schemas.months import month_name
from ..macro.arrears import cycle_from_arrears
from ..macro.factor import Cycle, estimate_cycle
from ..macro.forecast import from_last_month, future_paths, known_forecast
from ..macro.lifetime import pd_term_structure
from ..macro.model import choose_equation, sample_of
from ..macro.paths import build_scenarios
from ..macro.smoothing import smoothed
from ..macro.tables import stored_counts, z_table
from ..measures import Array
from ..runtime.handover import Run, Tables
from .following import grades_of
from .model import HORIZONS
from .weights import z_by_month


@dataclass(frozen=True)
class Outlook:
    """Z so far, each scenario's Z by month ahead, and any grades' PDs by horizon and rank."""

    factor: pl.DataFrame
    paths: list[Array]
    weights: Array
    grade_pds: Array | None


def past_outlooks(
    run: Run, months: Sequence[int], scale: Tables | None, today: Tables, macro: Tables
) -> dict[int, Outlook]:
    """A month whose history was too short for a macro model has none."""
    settings, found = run.settings.macro.at_step(run.book.step), {}
    first, last, period, _ = today["cycle_window"].row(0)
    ends, counts = range(first, last + 1, period), stored_counts(today["cycle_counts"])
    moves = counts["moves"]
    for month in months:
        known = [end for end in ends if end <= month]
        if not known:
            continue
        then = slice(len(known))
        with suppress(InputError, Skipped):
            if not scale:
                counted = counts["at_risk"][then], counts["worsened"][then], moves[then].sum(axis=0)
                cycle = cycle_from_arrears(*counted, settings.rho)
            else:
                cycle = estimate_cycle(moves[then], rho=settings.rho, criterion=settings.criterion)
                cycle = smoothed(cycle, period, run.settings)[0]
            factor = z_table(cycle, moves[then], [month_name(end) for end in known])
            found[month] = _outlook(run, month, known, (cycle, factor), grades_of(scale), macro)
    return found


def _outlook(
    run: Run,
    month: int,
    ends: list[int],
    estimated: tuple[Cycle, pl.DataFrame],
    grades: list[str],
    macro: Tables,
) -> Outlook:
    settings, (cycle, factor) = run.settings.macro.at_step(run.book.step), estimated
    period = settings.period_months
    history = macro["macro_history"].filter(pl.col("period") <= month_name(ends[-1]))
    series = history.partition_by("variable", as_dict=True)
    variables = {name: part["value"].to_numpy()[: len(ends)] for (name,), part in series.items()}
    sample = sample_of(cycle.z, variables, factor["reliability"].to_numpy())
    equation, *_ = choose_equation(sample, **settings.selection)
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
    paths = [np.repeat(each.z, period)[elapsed:] for each in scenarios.values()]
    if not grades:
        return Outlook(factor, paths, weights, None)
    curves = pd_term_structure(
        cycle,
        {name: from_last_month(each.z, elapsed / period) for name, each in scenarios.items()},
        grades=grades,
        periods=periods,
        after=settings.after,
    )
    pds = curves["cumulative_pd"].to_numpy().reshape(len(scenarios), len(grades), periods)
    pds = np.sum(pds * weights[:, None, None], axis=0)[:, np.floor_divide(HORIZONS, period) - 1]
    return Outlook(factor, paths, weights, np.insert(pds.T.clip(0, 1), 0, np.nan, axis=1))


def as_it_came(outlook: Outlook, today: pl.DataFrame, months: range) -> Outlook | None:
    """The outlook of one who knew the Z of `today` over `months`, put on the scale of then."""
    both = outlook.factor.join(today, "period", maintain_order="left").select("z", "z_right")
    then, now = both.drop_nulls().to_numpy().T
    came = z_by_month(today, months, months.step)
    if not came or len(now) < 2 or not now.std():
        return None
    z = then.mean() + (np.array([*came.values()]) - now.mean()) * then.std() / now.std()
    return replace(outlook, paths=[np.repeat(z, months.step)], weights=np.ones(1))
