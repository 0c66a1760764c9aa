"""The user's forecast, lined up with the periods of Z."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings.macro import WEIGHTED
from ..measures import Array
from ..reading.table import read_table
from ..runtime.handover import Run
from .equation import Equation, Variables
from .paths import Scenario
from .series import Dated, Forecast, read_forecast

# A forecast with no date that starts further off than this was made after the month it is run for.
_HINDSIGHT_MONTHS = 12


def known_forecast(run: Run, variables: list[str], months: int, last_month: int) -> Forecast:
    if run.settings.macro.forecast is None:
        return Forecast(None, {})
    table = read_table(run.settings.macro.forecast, run.settings.input)
    found = read_forecast(table, variables=variables, period_months=months, last_month=last_month)
    if WEIGHTED in found.scenarios:
        raise InputError(
            f"{table.name} has a scenario called {WEIGHTED!r}, which is the name of the weighted "
            "result. Rename it."
        )
    starts = [dated.months.min() - dated.step for dated in found.scenarios.values()]
    if found.as_of is None and min(starts, default=0) > last_month + _HINDSIGHT_MONTHS:
        return Forecast(None, {})
    return found


def future_paths(forecast: Forecast, last_end: int, months: int) -> dict[str, Variables]:
    """The periods after Z's history, up to the last with a value, of each scenario that has any."""
    paths = {}
    for scenario, dated in forecast.scenarios.items():
        ends = range(last_end + months, int(dated.months.max()) + months, months)
        path = {name: dated.averaged(name, ends) for name in dated.values}
        if len(known := np.flatnonzero(np.isfinite(list(path.values())).any(axis=0))):
            paths[scenario] = {name: values[: known[-1] + 1] for name, values in path.items()}
    return paths


def brought_up_to_date(equation: Equation, base: Dated, last_end: int, months: int) -> Equation:
    """Statistics are published late, so the base forecast stands in for the newest periods."""
    history = dict(equation.history)
    for name in base.values:
        values = history[name]
        ends = range(last_end - months * (len(values) - 1), last_end + 1, months)
        unpublished = np.cumsum(np.isfinite(values)[::-1])[::-1] == 0
        history[name] = np.where(unpublished, base.averaged(name, ends), values)
    return replace(equation, history=history)


def require_paths(
    weights: Mapping[str, float], scenarios: Mapping[str, Scenario], last_month: int
) -> None:
    if absent := [name for name, weight in weights.items() if weight and name not in scenarios]:
        raise InputError(
            f"[macro] weights gives a weight to {', '.join(absent)}, but the scenarios known by "
            f"{month_name(last_month)} are: {', '.join(scenarios)}. Add its future periods to the "
            "latest forecast of [macro] forecast, or move its weight."
        )


def from_last_month(z: Array, elapsed: float) -> Array:
    """Part of the first calendar period has gone by, so each period ahead straddles two."""
    return (1 - elapsed) * z + elapsed * np.append(z[1:], z[-1:])
