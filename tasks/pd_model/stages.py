"""The stages of the PD model: its fit, each operation's PDs, and its backtest."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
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
    from ...schemas.tables import from_rows
    from ..warehouse.book import side_by_side
    from . import tables
    from .counting import View, count_views
    from .drivers import fit_drivers
    from .estimate import estimate
    from .following import Follower, grades_of
    from .parameters import model_tables
    from .reading import find_sources
    from .report.findings import fit_findings
    from .sample import sampled_drivers
    from .weights import weights_of

    book, settings = run.book, run.settings.pd_model
    weights = weights_of(book, settings, cycle["z_factor"] if cycle and scenarios else None)
    follower = Follower.of(book, scale, find_sources(run, settings.drivers))
    drivers = fit_drivers(sampled_drivers(book, follower), book.last_month)
    [counts] = count_views(book, follower, [View(weights, drivers)])
    with side_by_side(book) as each:
        fit = estimate(counts, weights, grades_of(scale), settings.reversion_months, each)
    made = model_tables(fit.model, book.last_month) | tables.evidence_tables(fit)
    made["pd_model_drivers"] = drivers.table if drivers else from_rows("pd_model_drivers", [])
    made["pd_model_defaults"] = tables.account_of_defaults(
        counts["defaults"], book.months, book.step
    )
    return Output(made, list(fit_findings(made, settings.drivers, scenarios=bool(scenarios))))


@stage(PD_MODEL, settings=_READS, book=True)
def pd_model(
    run: Run, *, fit: Tables, scale: Tables | None = None, scenarios: Tables | None = None
) -> Output:
    """Find each operation's state in the last month read, and its PDs under `fit`."""
    import numpy as np

    from ..warehouse.book import added
    from .forecast import scenario_paths
    from .operations import Profiler, operation_pds
    from .parameters import stored_model
    from .report.findings import expectation
    from .tables import PROFILE, expected_defaults
    from .typical import typical_curves, typical_rates

    settings, profiler = run.settings.pd_model, Profiler.of(run, fit, scale)
    paths = list(scenario_paths(scenarios, run.book.last_month).values())
    weights = scenarios["scenarios"]["weight"].to_numpy() if scenarios else np.ones(1)
    parts = list(run.book.each("id", operation_pds, profiler, paths, weights, settings.life_months))
    held = added((part.held for part in parts), PROFILE).sort(PROFILE)
    model = stored_model(fit, held["arrears"].unique())
    expected = expected_defaults(held, [part.expected for part in parts], fit, settings.confidence)
    made = {
        "pd_model_expected": expected,
        "pd_model_curves": typical_curves(model, held),
        "pd_model_rates": typical_rates(model),
        "pd_profiles": held,
    }
    return Output(made, [expectation(expected, settings.confidence)]).with_rows(
        operation_pds=[part.pds for part in parts],
        operation_profiles=[part.profiles for part in parts],
    )


@stage(PD_MODEL, settings=[*_READS, "curves", "macro", "migration", "seed"], book=True)
def pd_model_backtest(
    run: Run,
    *,
    scale: Tables | None = None,
    cycle: Tables | None = None,
    macro: Tables | None = None,
    scenarios: Tables | None = None,
) -> Output:
    """Fit again at each anniversary, and hold the model and its rivals against what followed.

    It runs beside today's fit, and shares its reading of the book.
    """
    from .backtest import backtest, verdicts
    from .estimate import NO_MOVES
    from .following import Follower
    from .hindsight import predictions
    from .reading import find_sources
    from .report.backtest_findings import backtest_findings
    from .weights import weights_of

    settings = run.settings.pd_model
    if not weights_of(run.book, settings, None).recency.any():
        raise Skipped(NO_MOVES)
    follower = Follower.of(run.book, scale, find_sources(run, settings.drivers))
    cohorts = predictions(run, follower, scale, cycle, macro if scenarios else None)
    run.book.memory.pop("lives", None)
    tested = backtest(cohorts, settings)
    judged = verdicts(tested, follower.coding.segments)
    made = {"pd_model_backtest": tested, "pd_model_verdicts": judged}
    return Output(made, list(backtest_findings(tested)))
