"""The stages of the credit cycle."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.months import month_name
from ...schemas.settings import Settings
from ...schemas.settings.macro import BASE, OPTIMISTIC
from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Tables
from ..runtime.stage import Analysis, keys_of, stage
from ..warehouse.book import Book

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


MACRO = Analysis(
    __name__,
    Text("Credit cycle and scenarios", "Ciclo de crédito e cenários"),
    ["macro"],
    _section,
    remedy=Text("Review the macro model and the forecast.", "Reveja o modelo macro e a previsão."),
    part="scenarios",
    model=True,
)

_NO_FILE = Text(
    "No macro file is set: see [macro] file.",
    "Não foi indicado um ficheiro macroeconómico: ver [macro] file.",
)
_NO_DEFAULTS = Text(
    "No default was counted for the cycle, so every lifetime PD would be zero.",
    "Não se contou nenhum incumprimento para o ciclo, pelo que todas as PD seriam zero.",
)
_RUNS_AWAY = Text(
    "The equation's forecasts of Z never settle, and would carry the PDs with them. Fix the model "
    "with [macro] terms.",
    "As previsões de Z da equação não estabilizam, e arrastariam as PD. Fixe o modelo com "
    "[macro] terms.",
)
_UNSETTLED = Text(
    "The sampler behind [macro] matrix has not converged. Raise [migration] draws and burn_in.",
    "O amostrador de [macro] matrix não convergiu. Aumente [migration] draws e burn_in.",
)
_NO_GRADES = Text(
    "[macro] matrix needs a rating scale, so the scenarios start from the pooled matrix.",
    "[macro] matrix requer uma escala de notações, pelo que os cenários partem da matriz agregada.",
)


def _has_macro_file(run: Run) -> None:
    if run.settings.macro.file is None:
        raise Skipped(_NO_FILE)


_OF_SAMPLER = "draws burn_in chains prior_shape prior_rate augment select_band"


@stage(
    MACRO,
    settings=[
        *keys_of("macro", "period_months carry_months rho criterion matrix"),
        *keys_of("migration", _OF_SAMPLER),
        "seed",
    ],
    book=True,
)
def z_factor(run: Run, *, scale: Tables | None = None) -> Output:
    """Count each period's migrations, and estimate Z from them. With no scale, arrears serve."""
    from .counting import to_calendar_end
    from .report.cycle_findings import period_findings
    from .tables import window_table

    asked = run.settings.macro.period_months
    months = max(asked, run.book.step)
    book = to_calendar_end(run.book, months)
    if scale:
        ends, found = _from_ratings(book, scale, months, run.settings)
    else:
        ends, found = _from_arrears(book, months, run.settings.macro.rho)
    window = {"cycle_window": window_table(ends, months, run.book.last_month)}
    notes = [*found.notes, *period_findings(asked, months)]
    if not scale and run.settings.macro.matrix != "pooled":
        notes.append(Note("warning", _NO_GRADES))
    return Output({**found.tables, **window}, notes)


def _from_ratings(
    book: Book, scale: Tables, months: int, settings: Settings
) -> tuple[range, Output]:
    from ..ratings.calendar import observations
    from ..ratings.counting import account_of_defaults
    from .counting import count_moves
    from .factor import estimate_cycle
    from .report.cycle_findings import cycle_findings
    from .smoothing import smoothed
    from .tables import counts_table, matrix_table, past_matrices, z_table
    from .terms import Count

    carry, criterion = settings.macro.carry_months, settings.macro.criterion
    ends = observations(book.months, months)[1:]
    grades = scale["rating_scale"].sort("rank")["grade"].to_list()
    moves = count_moves(book, scale, ends, months=months, carry_months=carry)
    cycle = estimate_cycle(moves, rho=settings.macro.rho, criterion=criterion)
    cycle, converged = smoothed(cycle, months, settings)
    periods = [month_name(end) for end in ends]
    tables = {
        "z_factor": z_table(cycle, moves, periods),
        "cycle_matrix": matrix_table(cycle, grades),
        "cycle_counts": counts_table(moves=moves),
        "z_matrices": past_matrices(cycle, moves, periods, grades),
        "z_defaults": account_of_defaults(
            book, scale, count=Count.Z.text, months=months, carry_months=carry
        ),
    }
    notes = [] if converged else [Note("action", _UNSETTLED)]
    return ends, Output(tables, [*cycle_findings(cycle, moves, periods, criterion), *notes])


def _from_arrears(book: Book, months: int, rho: float | None) -> tuple[range, Output]:
    from .arrears import cycle_from_arrears
    from .counting import count_arrears
    from .report.cycle_findings import arrears_findings
    from .tables import class_defaults_table, counts_table, matrix_table, z_table
    from .terms import Basis

    ends = range(book.last_month, book.first_month + months - 1, -months)[::-1]
    counts = count_arrears(book, ends)
    cycle = cycle_from_arrears(counts.at_risk, counts.worsened, counts.moves.sum(axis=0), rho)
    periods = [month_name(end) for end in ends]
    tables = {
        "z_factor": z_table(cycle, counts.moves, periods, Basis.ARREARS),
        "cycle_matrix": matrix_table(cycle, counts.classes),
        "cycle_counts": counts_table(
            moves=counts.moves, at_risk=counts.at_risk, worsened=counts.worsened
        ),
        "z_defaults": class_defaults_table(cycle.pooled, counts.defaults),
    }
    return ends, Output(tables, list(arrears_findings(cycle, counts.moves, periods, months)))


@stage(
    MACRO,
    settings=[
        "input",
        *keys_of(
            "macro", "file variables align min_correlation max_lag alpha keep terms expected_signs"
        ),
    ],
    requires=_has_macro_file,
)
def macro_model(run: Run, *, cycle: Tables) -> Output:
    """Join the macro file to Z, and fit the equation."""
    from ..reading.table import read_table
    from .model import fit_macro_model
    from .report.history_findings import history_findings
    from .screening import correlations
    from .series import bridged, read_history, remark_columns
    from .tables import history_table, model_tables

    settings = run.settings.macro
    assert settings.file is not None
    first, last, months, last_month = cycle["cycle_window"].row(0)
    # A period starts from the last month of the one before, so it joins that one's macro data.
    ends = range(first - months * (settings.align == "start"), last + 1, months)
    table = read_table(settings.file, run.settings.input)
    dated = read_history(
        table, variables=settings.variables, period_months=months, last_month=last_month
    )
    given = {name: dated.averaged(name, ends) for name in dated.values}
    history = {name: bridged(values) for name, values in given.items()}
    z = cycle["z_factor"]["z"].to_numpy()
    model = fit_macro_model(
        z,
        {name: values[: len(z)] for name, values in history.items()},
        **settings.selection,
        expected_signs=settings.expected_signs,
        reliability=cycle["z_factor"]["reliability"].to_numpy(),
        periods=cycle["z_factor"]["period"].to_list(),
    )
    tables = {
        "macro_history": history_table(given, history, ends),
        **model_tables(model, cycle["z_factor"]),
        "macro_correlations": correlations(model.equation),
    }
    remarks = [] if settings.variables else remark_columns(table)
    notes = [Note(*finding) for finding in model.findings]
    return Output(tables, [*notes, *history_findings(dated, given, history, ends, remarks)])


@stage(
    MACRO,
    settings=[
        "input",
        *keys_of(
            "macro", "forecast forecast_periods period_months shock weights after lifetime_years"
        ),
    ],
)
def scenarios(run: Run, *, cycle: Tables, model: Tables) -> Output:
    """Forecast Z in each scenario, and the lifetime PDs that follow."""
    from .coverage import coverage, error_variance
    from .forecast import (
        brought_up_to_date,
        from_last_month,
        future_paths,
        known_forecast,
        require_paths,
    )
    from .lifetime import order_flags, pd_term_structure
    from .paths import build_scenarios
    from .report.scenario_findings import coverage_finding, curve_findings, forecast_findings
    from .tables import (
        paths_table,
        scenario_matrices,
        scenarios_table,
        stored_cycle,
        stored_equation,
    )
    from .terms import Basis

    settings = run.settings.macro
    estimate, grades = stored_cycle(cycle)
    basis = Basis(cycle["z_factor"]["basis"][0])
    if not estimate.pooled[:, -1].any():
        raise Skipped(_NO_DEFAULTS)
    _, last_end, months, last_month = cycle["cycle_window"].row(0)
    equation = stored_equation(model, estimate.z)
    if basis == Basis.ARREARS and abs(equation.persistence) >= 1:
        raise Skipped(_RUNS_AWAY)
    forecast = known_forecast(run, list(equation.history), months, last_month)
    given = future_paths(forecast, last_end, months)
    if BASE in forecast.scenarios:
        equation = brought_up_to_date(equation, forecast.scenarios[BASE], last_end, months)
    held = settings.at_step(months).forecast_periods
    scenarios = build_scenarios(equation, forecasts=given, periods=held, shock=settings.shock)
    require_paths(settings.weights, scenarios, last_month)
    elapsed = (last_month - last_end) / months
    paths = {name: from_last_month(scenario.z, elapsed) for name, scenario in scenarios.items()}
    around = {name: path for name, path in given.items() if name == BASE}
    unit = build_scenarios(equation, forecasts=around, periods=held, shock=1)[OPTIMISTIC].z
    shock = from_last_month(unit, elapsed) - paths[BASE]
    error = error_variance(equation, estimate, len(shock))
    periods = settings.lifetime_years * 12 // months
    curves = pd_term_structure(
        estimate, paths, grades=grades, periods=periods, after=settings.after
    )
    tables = {
        "scenarios": scenarios_table(paths, given, forecast.as_of, settings.weights, months, basis),
        "scenario_paths": paths_table(scenarios, last_end, months),
        "pd_term_structure": curves,
        "pd_order_flags": order_flags(curves),
        "scenario_matrices": scenario_matrices(
            estimate, paths, cycle["cycle_matrix"]["to_grade"].unique(maintain_order=True).to_list()
        ),
        "scenario_coverage": coverage(estimate, grades, paths, shock, error, months, settings),
    }
    dated = forecast.as_of is not None
    notes = [
        *forecast_findings(equation, given, scenarios, settings, estimate, dated=dated),
        *curve_findings(tables, estimate, grades, basis),
        coverage_finding(tables["scenario_coverage"]),
    ]
    return Output(tables, notes)
