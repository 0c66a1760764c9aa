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


PD_MODEL = Analysis(__name__, Text("PD model", "Modelo de PD"), ["pd_model"], _section)


@stage(PD_MODEL, settings=["pd_model"], book=True)
def pd_model_fit(
    run: Run,
    *,
    scale: Tables | None = None,
    cycle: Tables | None = None,
    scenarios: Tables | None = None,
) -> Output:
    """Fit the chain on every month read. Z is in it only where scenarios say where Z goes next."""
    from .counting import count_spells, grades_of
    from .estimate import estimate, z_by_month
    from .parameters import model_tables
    from .tables import evidence_tables

    book = run.book
    z = z_by_month(cycle["z_factor"], book.months, book.step) if cycle and scenarios else None
    counts = count_spells(book, scale, [])
    fit = estimate(
        counts,
        book.months,
        step=book.step,
        grades=grades_of(scale),
        settings=run.settings.pd_model,
        z=z,
    )
    return Output(model_tables(fit.model, book.last_month) | evidence_tables(fit))


@stage(PD_MODEL, settings=["pd_model"], book=True, large=True)
def pd_model(
    run: Run, *, fit: Tables, scale: Tables | None = None, scenarios: Tables | None = None
) -> Output:
    """Find each operation's state in the last month read, and its PDs."""
    import numpy as np

    from ...schemas.tables import conformed
    from . import tables
    from .counting import grades_of, present_states
    from .forecast import scenario_paths
    from .parameters import stored_model

    settings = run.settings.pd_model
    states = present_states(run.book, scale, None)
    profiles, operations = tables.profile_tables(states, grades_of(scale), fit)
    model = stored_model(fit, profiles["arrears"].unique())
    weights = scenarios["scenarios"]["weight"].to_numpy() if scenarios else np.ones(1)
    pds = tables.operation_pds(
        model, profiles, operations, scenario_paths(scenarios), weights, settings.life_months
    )
    return Output(
        {
            "operation_pds": pds,
            "pd_model_expected": tables.expected_defaults(pds, fit, settings.confidence),
            "pd_profiles": profiles,
            "operation_profiles": conformed("operation_profiles", operations),
        }
    )


@stage(PD_MODEL, settings=["pd_model"], book=True)
def pd_model_backtest(run: Run, *, fit: Tables) -> Output:
    """Until a cohort is tested, no segment has a verdict."""
    from ...schemas.tables import from_rows
    from .terms import Verdict

    segments = fit["pd_model_segments"]["segment"].drop_nulls()
    rows = [(segment, Verdict.INCONCLUSIVE) for segment in segments]
    return Output({"pd_model_verdicts": from_rows("pd_model_verdicts", rows)})
