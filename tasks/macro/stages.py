"""The stages of the credit cycle."""

from typing import TYPE_CHECKING

from ...schemas.months import month_name
from ...schemas.settings import Settings
from ...schemas.settings.macro import BASE
from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Skipped, Tables
from ..runtime.stage import Analysis, keys_of, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .section import section

    return section(tables, settings)


MACRO = Analysis(
    __name__, Text("Credit cycle and scenarios", "Ciclo de crédito e cenários"), ["macro"], _section
)

_NO_FILE = Text(
    "No macro file is set: see [macro] file.",
    "Não foi indicado um ficheiro macroeconómico: ver [macro] file.",
)


def _has_macro_file(run: Run) -> None:
    if run.settings.macro.file is None:
        raise Skipped(_NO_FILE)


@stage(MACRO, settings=keys_of("macro", "period_months carry_months rho criterion"), book=True)
def z_factor(run: Run, *, scale: Tables) -> Output:
    import numpy as np
    import polars as pl

    from ...schemas.tables import polars_schema
    from ..ratings.calendar import observations
    from ..ratings.counts import account_of_defaults, period_counts
    from . import wording
    from .cycle_findings import cycle_findings
    from .cycle_step import _matrix_table, _to_calendar_end, _z_table
    from .factor import estimate_cycle
    from .shortfall import TooLittleData

    settings = run.settings.macro
    months, carry = settings.period_months, settings.carry_months
    book = _to_calendar_end(run.book, months)
    ends = observations(book.months, months)[1:]
    grades = scale["rating_scale"].sort("rank")["grade"].to_list()
    moves = np.zeros((len(ends), len(grades) - 1, len(grades)))
    if ends:
        stayers = period_counts(book, scale, months=months, carry_months=carry).drop_nulls(
            "to_rank"
        )
        period, start, end, obligors = (
            stayers[name].to_numpy() for name in ("period", "from_rank", "to_rank", "obligors")
        )
        moves[(period - ends[0]) // months, start - 1, end - 1] = obligors
    try:
        cycle = estimate_cycle(moves, rho=settings.rho, criterion=settings.criterion)
    except TooLittleData as shortfall:
        raise Skipped(shortfall.reason) from None
    periods = [month_name(end) for end in ends]
    window = [(ends[0], ends[-1], months, run.book.last_month)]
    tables = {
        "z_factor": _z_table(cycle, moves, periods),
        "cycle_matrix": _matrix_table(cycle.pooled, grades),
        "z_defaults": account_of_defaults(
            book, scale, count=wording.COUNTS, months=months, carry_months=carry
        ),
        "cycle_window": pl.DataFrame(window, polars_schema("cycle_window"), orient="row"),
    }
    return Output(tables, list(cycle_findings(cycle, moves, periods, settings.criterion)))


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
    from ..reading.table import read_table
    from .model import fit_macro_model
    from .model_step import _AVERAGED, _REMARKS, _data_findings, _history_table
    from .series import bridged, read_history, remark_columns
    from .shortfall import TooLittleData

    settings = run.settings.macro
    assert settings.file is not None
    first, last, months, last_month = cycle["cycle_window"].row(0)
    # A period starts from the last month of the one before, so it joins that one's macro data.
    ends = range(first - months * (settings.align == "start"), last + 1, months)
    table = read_table(settings.file, run.settings.input)
    dated = read_history(
        table,
        variables=settings.variables,
        period_months=months,
        last_month=last_month,
    )
    given = {name: dated.averaged(name, ends) for name in dated.values}
    history = {name: bridged(values) for name, values in given.items()}
    z = cycle["z_factor"]["z"].to_numpy()
    try:
        model = fit_macro_model(
            z,
            {name: values[: len(z)] for name, values in history.items()},
            min_correlation=settings.min_correlation,
            max_lag=settings.max_lag,
            alpha=settings.alpha,
            keep=settings.keep,
            terms=settings.terms,
            expected_signs=settings.expected_signs,
            reliability=cycle["z_factor"]["reliability"].to_numpy(),
            periods=cycle["z_factor"]["period"].to_list(),
        )
    except TooLittleData as shortfall:
        raise Skipped(shortfall.reason) from None
    fit = cycle["z_factor"].select(
        "period", "z", fitted=model.fitted, out_of_sample=model.out_of_sample
    )
    tables = {
        "macro_history": _history_table(given, history, ends),
        "macro_screening": model.screening,
        "macro_selection": model.selection,
        "macro_model": model.coefficients,
        "macro_tests": model.tests,
        "macro_effects": model.effects,
        "macro_fit": fit.fill_nan(None),
        "macro_errors": model.errors,
    }
    notes = [Note(*finding) for finding in model.findings]
    notes += _data_findings(dated, given, history, ends)
    if not settings.variables and (remarks := remark_columns(table)):
        notes.append(Note("warning", _REMARKS.format(names=", ".join(remarks))))
    if dated.step < months:
        notes.append(Note("info", _AVERAGED.format(months=months)))
    return Output(tables, notes)


@stage(
    MACRO,
    settings=[
        "input",
        *keys_of("macro", "forecast forecast_periods shock weights after lifetime_years"),
    ],
)
def scenarios(run: Run, *, cycle: Tables, model: Tables) -> Output:
    import polars as pl

    from ...schemas.tables import polars_schema
    from . import wording
    from .cycle_step import stored_cycle
    from .lifetime import order_flags, pd_term_structure
    from .paths import build_scenarios
    from .scenario_findings import curve_findings, forecast_findings
    from .scenario_step import (
        _NO_DEFAULTS,
        _brought_up_to_date,
        _forecast,
        _from_last_month,
        _future,
        _paths_table,
        _require_paths,
        _stored_equation,
    )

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
