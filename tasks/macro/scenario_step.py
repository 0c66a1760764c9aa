"""The work of the `scenarios` stage: paths of Z, and the lifetime PDs that follow from them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings.macro import BASE, WEIGHTED
from ...schemas.tables import polars_schema
from ...schemas.text import Text
from ..ingest import read_table
from ..measures import Array
from ..run import Output, Run, Skipped, Tables
from . import wording
from .cycle_step import stored_cycle
from .equation import Equation, Term, Variables
from .lifetime import order_flags, pd_term_structure
from .paths import Scenario, build_scenarios
from .scenario_findings import curve_findings, forecast_findings
from .series import Dated, Forecast, read_forecast

# A forecast with no date that starts further off than this was made after the month it is run for.
_HINDSIGHT_MONTHS = 12


def project(run: Run, *, cycle: Tables, model: Tables) -> Output:
    settings = run.settings.macro
    estimate, grades = stored_cycle(cycle)
    if not estimate.pooled[:, -1].any():
        raise Skipped(_NO_DEFAULTS)
    _, last_end, months, last_month = cycle["cycle_window"].row(0)
    equation = _stored_equation(model, estimate.z)
    forecast = _forecast(run, list(equation.history), months, last_month)
    given = {
        name: path
        for name, dated in forecast.scenarios.items()
        if (path := _future(dated, last_end, months))
    }
    if BASE in forecast.scenarios:
        equation = _brought_up_to_date(equation, forecast.scenarios[BASE], last_end, months)
    scenarios = build_scenarios(
        equation, forecasts=given, periods=settings.forecast_periods, shock=settings.shock
    )
    _require_paths(settings.weights, scenarios, last_month)
    paths = {
        name: _from_last_month(scenario.z, (last_month - last_end) / months)
        for name, scenario in scenarios.items()
    }
    periods = settings.lifetime_years * 12 // months
    curves = pd_term_structure(
        estimate, paths, grades=grades, periods=periods, after=settings.after
    )
    as_of = None if forecast.as_of is None else month_name(forecast.as_of)
    total = sum(settings.weights.values())
    listed = [
        (
            name,
            settings.weights.get(name, 0) / total,
            (
                wording.GIVEN
                if name in given
                else wording.HELD
                if name == BASE
                else wording.SHOCKED
            ).en,
            as_of if name in given else None,
            len(path),
            months,
        )
        for name, path in paths.items()
    ]
    tables = {
        "scenarios": pl.DataFrame(listed, polars_schema("scenarios"), orient="row"),
        "scenario_paths": _paths_table(scenarios, last_end, months),
        "pd_term_structure": curves,
        "pd_order_flags": order_flags(curves),
    }
    notes = [
        *forecast_findings(equation, given, scenarios, settings, estimate, dated=as_of is not None),
        *curve_findings(tables, estimate, grades),
    ]
    return Output(tables, notes)


def _stored_equation(model: Tables, z: Array) -> Equation:
    coefficients = model["macro_model"]
    terms = [Term(*row) for row in coefficients.select("variable", "lag", "change").rows()[1:]]
    history = {
        str(name): part["value"].to_numpy()
        for (name,), part in model["macro_history"].group_by("variable", maintain_order=True)
    }
    return Equation(terms, coefficients["estimate"].to_numpy(), z, history)


def _forecast(run: Run, variables: list[str], months: int, last_month: int) -> Forecast:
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


def _future(dated: Dated, last_end: int, months: int) -> Variables:
    """The periods after Z's history, up to the last with a value. Empty if there are none."""
    ends = range(last_end + months, int(dated.months.max()) + months, months)
    path = {name: dated.averaged(name, ends) for name in dated.values}
    known = np.flatnonzero(np.isfinite(list(path.values())).any(axis=0))
    return {name: values[: known[-1] + 1] for name, values in path.items()} if len(known) else {}


def _brought_up_to_date(equation: Equation, base: Dated, last_end: int, months: int) -> Equation:
    """Statistics are published late, so the base forecast stands in for the newest periods."""
    history = dict(equation.history)
    for name in base.values:
        values = history[name]
        ends = range(last_end - months * (len(values) - 1), last_end + 1, months)
        unpublished = np.cumsum(np.isfinite(values)[::-1])[::-1] == 0
        history[name] = np.where(unpublished, base.averaged(name, ends), values)
    return replace(equation, history=history)


def _require_paths(
    weights: Mapping[str, float], scenarios: Mapping[str, Scenario], last_month: int
) -> None:
    if absent := [name for name, weight in weights.items() if weight and name not in scenarios]:
        raise InputError(
            f"[macro] weights gives a weight to {', '.join(absent)}, but the scenarios known by "
            f"{month_name(last_month)} are: {', '.join(scenarios)}. Add its future periods to the "
            "latest forecast of [macro] forecast, or move its weight."
        )


def _from_last_month(z: Array, elapsed: float) -> Array:
    """Part of the first calendar period has gone by, so each period ahead straddles two."""
    return (1 - elapsed) * z + elapsed * np.append(z[1:], z[-1:])


def _paths_table(scenarios: Mapping[str, Scenario], last_end: int, months: int) -> pl.DataFrame:
    rows = [
        (name, variable, month_name(last_end + months * ahead), float(value))
        for name, scenario in scenarios.items()
        for variable, values in {"z": scenario.z, **scenario.variables}.items()
        for ahead, value in enumerate(values, start=1)
    ]
    return pl.DataFrame(rows, polars_schema("scenario_paths"), orient="row")


_NO_DEFAULTS = Text(
    "No rated obligor has defaulted, so every lifetime PD would be zero.",
    "Nenhum devedor com notação entrou em incumprimento, pelo que todas as PD seriam zero.",
)
