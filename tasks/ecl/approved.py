"""Approved parameters: what an earlier run fitted, applied to today's book and forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name, month_number
from ...schemas.settings.macro import BASE
from ..macro.equation import Equation
from ..macro.forecast import (
    brought_up_to_date,
    from_last_month,
    future_paths,
    known_forecast,
    require_paths,
)
from ..macro.lifetime import pd_term_structure
from ..macro.paths import Scenario, build_scenarios
from ..macro.tables import paths_table, scenarios_table, stored_cycle, stored_equation
from ..macro.terms import Basis
from ..pd_model.parameters import MODEL_TABLES
from ..runtime.handover import Run, Tables
from ..runtime.published import PublishedRun, find_run
from .counting import placed
from .published import require_basis, require_unaltered

_HELD = {
    "fit": MODEL_TABLES,
    "profiles": ["pd_model_expected"],
    "lgds": ["lgd_curve"],
    "ccfs": ["ccf"],
    "curves": ["curves", "backtest", "verdicts"],
    "scale": ["rating_scale"],
    "macro": ["z_factor", "cycle_matrix", "macro_model", "macro_history", "scenarios"],
}
Estimates = Mapping[str, Tables | None]


@dataclass(frozen=True)
class _HeldEquation(Equation):
    """The size of a shock is a parameter too, so it stays as it was approved."""

    spreads: Mapping[str, float] = field(default_factory=dict)

    def std_deviation(self, variable: str) -> float:
        return self.spreads[variable]


def approved_run(run: Run) -> PublishedRun | None:
    if (name := run.settings.ecl.parameters) is None:
        return None
    try:
        return find_run(run.workspace, name)
    except InputError:
        raise InputError(
            f"[ecl] parameters names run {name}, which is not in runs/. Name one that "
            "`creditflow status` lists, or restore it from a backup."
        ) from None


def read_approved(approved: PublishedRun) -> Estimates:
    """A run's own estimates, which its report calls fresh if it used approved ones itself."""
    if approved.failed:
        raise InputError(
            f"[ecl] parameters names run {approved.id}, which failed. Name one that completed."
        )
    require_basis(approved)

    def part(names: list[str]) -> Tables | None:
        if not set(names) <= set(approved.manifest["tables"]):
            return None
        for name in names:
            require_unaltered(approved, name)
        return {name: approved.table(name) for name in names}

    return {name: part(names) for name, names in _HELD.items()}


def with_approved(run: Run, held: Estimates, today: Estimates) -> Estimates:
    """What the stages would give for the run's last month, had they fitted what is `held`."""
    fit, scale = held["fit"], held_scale(held["scale"], today["scale"])
    if today["fit"] and not fit and run.settings.ecl.pd == "model":
        raise InputError(
            "The run that [ecl] parameters names has no PD model. Name one that has, or set "
            '[ecl] pd = "curves".'
        )
    equation, cycle, macro = held["macro"], today["cycle"], today["macro"]
    ahead = _scenarios(run, equation, cycle, macro) if equation and cycle and macro else None
    return {**held, "scale": scale, "scenarios": ahead}


def held_scale(held: Tables | None, today: Tables | None) -> Tables | None:
    """Cuts of a score may have been proposed from the history, so they are held as well."""
    if not held or not today:
        return today
    was, now = held["rating_scale"], today["rating_scale"]
    if was["score_from"].is_null().all():
        if strange := sorted(set(now.filter(~pl.col("is_default"))["grade"]) - set(was["grade"])):
            raise InputError(
                f"The run that [ecl] parameters names has no grade {', '.join(strange)}, so no PD "
                "for it. Approve a run with today's scale, or correct [ratings]."
            )
        return today
    ratings = today["rating_map"].drop_nulls("rank")
    by_name = now.filter(pl.col("score_from").is_null(), pl.col("score_below").is_null())
    named = ratings.join(by_name, "rank").select("rating", "grade").join(was, "grade")
    scale = {"rating_scale": was, "rating_map": named.select("rating", "rank")}
    return scale | {"rating_map": placed(ratings["rating"].to_list(), scale)}


def _scenarios(run: Run, held: Tables, cycle: Tables, macro: Tables) -> Tables:
    """Each estimate of Z is on a scale of its own, so the approved equation carries the approved
    Z forward, through the macro data published since and then through today's forecast."""
    settings = run.settings.macro
    _, last_end, months, last_month = cycle["cycle_window"].row(0)
    estimate, grades = stored_cycle(held)
    equation = _up_to(held, estimate.z, macro["macro_history"], last_end, months)
    variables = macro["macro_history"]["variable"].unique(maintain_order=True).to_list()
    forecast = known_forecast(run, variables, months, last_month)
    given = future_paths(forecast, last_end, months)
    if BASE in forecast.scenarios:
        equation = brought_up_to_date(equation, forecast.scenarios[BASE], last_end, months)
    gone = max((last_end - month_number(held["z_factor"]["period"][-1])) // months, 0)
    periods = settings.at_step(months).forecast_periods + gone * (not equation.variables)
    built = build_scenarios(equation, forecasts=given, periods=periods, shock=settings.shock)
    require_paths(settings.weights, built, last_month)
    ahead = {name: Scenario({}, each.z[gone:]) for name, each in built.items()}
    paths = {n: from_last_month(x.z, (last_month - last_end) / months) for n, x in ahead.items()}
    life, basis = settings.lifetime_years * 12 // months, Basis(held["z_factor"]["basis"][0])
    return {
        "scenarios": scenarios_table(paths, given, forecast.as_of, settings.weights, months, basis),
        "scenario_paths": paths_table(ahead, last_end, months),
        "pd_term_structure": pd_term_structure(
            estimate, paths, grades=grades, periods=life, after=settings.after
        ),
    }


def _up_to(held: Tables, z: np.ndarray, today: pl.DataFrame, end: int, months: int) -> Equation:
    """The approved equation, with today's reading of the macro data up to the period of `end`."""
    equation, then = stored_equation(held, z), held["macro_history"]
    first = month_number(min(then["period"]))
    if held["scenarios"]["period_months"][0] != months or (end - first) % months:
        raise InputError(
            "The run that [ecl] parameters names has other periods of Z than this one. Restore "
            "[macro] period_months, or approve a new run."
        )
    if absent := sorted(set(equation.variables) - set(today["variable"])):
        raise InputError(
            f"The equation that [ecl] parameters holds needs {', '.join(absent)}. Restore it to "
            "[macro] file and [macro] variables, or approve a new run."
        )
    known = {
        (name, period): value
        for name, period, value in pl.concat([then, today]).drop_nulls("value")[:, :3].rows()
    }
    periods = [month_name(month) for month in range(first, end + 1, months)]
    history = {
        name: np.array([known.get((name, period), np.nan) for period in periods])
        for name in today["variable"].unique(maintain_order=True)
    }
    spreads = {name: equation.std_deviation(name) for name in equation.variables}
    past = int((held["z_factor"]["period"] <= month_name(end)).sum())
    if not np.isfinite(z[:past]).any():
        raise InputError(f"The run that [ecl] parameters names has no Z by {month_name(end)}.")
    return _HeldEquation(equation.terms, equation.estimates, z[:past], history, spreads)
