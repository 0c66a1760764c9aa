"""The stages of the PD model: its fit, each operation's PDs, and its backtest."""

from typing import TYPE_CHECKING

from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


PD_MODEL = Analysis(
    __name__,
    Text("PD model", "Modelo de PD"),
    ["pd_model"],
    _section,
    remedy=Text(
        "Add an overlay, or review the model.", "Junte um ajustamento, ou reveja o modelo."
    ),
    part="model",
    model=True,
)


_READS = ["pd_model", "scorecard.applications", "input", "columns"]


@stage(PD_MODEL, settings=_READS, book=True)
def pd_model_fit(
    run: Run,
    *,
    scale: Tables | None = None,
    cycle: Tables | None = None,
    scenarios: Tables | None = None,
) -> Output:
    """Fit the chain on every month read. Z is in it only where scenarios say where Z goes next."""
    from . import tables
    from .backtest import counted_cohorts
    from .counting import count_spells, grades_of
    from .drivers import fit_drivers
    from .estimate import estimate, z_by_month
    from .parameters import model_tables
    from .reading import read_drivers
    from .report.findings import fit_findings

    book, settings = run.book, run.settings.pd_model
    z = z_by_month(cycle["z_factor"], book.months, book.step) if cycle and scenarios else None
    drivers, scores = fit_drivers(read_drivers(run, settings.drivers), book.last_month)
    counts = count_spells(book, scale, counted_cohorts(book.months, settings), scores)
    fit = estimate(
        counts.moves, book.months, step=book.step, grades=grades_of(scale), settings=settings, z=z
    )
    made = model_tables(fit.model, book.last_month) | tables.evidence_tables(fit)
    made["pd_model_drivers"] = drivers
    made["pd_model_defaults"] = tables.account_of_defaults(counts.defaults, book.months, book.step)
    made |= {"pd_moves": counts.moves, "pd_cohorts": counts.cohorts}
    return Output(made, list(fit_findings(made, settings.drivers, scenarios=bool(scenarios))))


@stage(PD_MODEL, settings=_READS, book=True, large=True)
def pd_model(
    run: Run, *, fit: Tables, scale: Tables | None = None, scenarios: Tables | None = None
) -> Output:
    """Find each operation's state in the last month read, and its PDs under `fit`."""
    import numpy as np

    from ...schemas.tables import conformed
    from . import tables
    from .counting import grades_of, present_states
    from .drivers import apply_drivers
    from .forecast import scenario_paths
    from .parameters import stored_model
    from .reading import read_drivers
    from .report.findings import expectation
    from .typical import typical_curves, typical_rates

    settings, bands = run.settings.pd_model, fit["pd_model_drivers"]
    scores = apply_drivers(bands, read_drivers(run, bands["driver"].unique().sort().to_list()))
    states = present_states(run.book, scale, scores)
    profiles, operations = tables.profile_tables(states, grades_of(scale), fit)
    model = stored_model(fit, profiles["arrears"].unique())
    paths = scenario_paths(scenarios, run.book.last_month)
    weights = scenarios["scenarios"]["weight"].to_numpy() if scenarios else np.ones(1)
    pds = tables.operation_pds(model, profiles, operations, paths, weights, settings.life_months)
    expected = tables.expected_defaults(pds, fit, settings.confidence)
    made = {
        "operation_pds": pds,
        "pd_model_expected": expected,
        "pd_model_curves": typical_curves(model, profiles, operations),
        "pd_model_rates": typical_rates(model),
        "pd_profiles": profiles,
        "operation_profiles": conformed("operation_profiles", operations),
    }
    return Output(made, [expectation(expected, settings.confidence)])


@stage(PD_MODEL, settings=[*_READS, "curves", "macro", "migration", "seed"], book=True)
def pd_model_backtest(
    run: Run,
    *,
    fit: Tables,
    scale: Tables | None = None,
    cycle: Tables | None = None,
    macro: Tables | None = None,
    scenarios: Tables | None = None,
) -> Output:
    """Fit again at each anniversary, and hold the model and its rivals against what followed."""
    from .backtest import backtest, verdicts
    from .hindsight import predictions
    from .report.backtest_findings import backtest_findings

    settings = run.settings.pd_model
    cohorts = predictions(run, fit, scale, cycle, macro if scenarios else None)
    tested = backtest(cohorts, settings)
    judged = verdicts(tested, fit["pd_model_segments"]["segment"].drop_nulls())
    made = {"pd_model_backtest": tested, "pd_model_verdicts": judged}
    return Output(made, list(backtest_findings(tested)))
