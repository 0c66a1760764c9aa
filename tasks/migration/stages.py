"""The stages of migration."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Tables
from ..runtime.progress import Progress
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


MIGRATION = Analysis(
    __name__,
    Text("Migration", "Matrizes de migração"),
    ["migration"],
    _section,
    remedy=Text(
        "Mend the cause before using the matrices.", "Corrija a causa antes de usar as matrizes."
    ),
    part="grades",
)

TOO_SHORT = Text(
    "Migration needs obligors outside default who are seen at two observations.",
    "A migração requer devedores fora de incumprimento vistos em duas observações.",
)


def _two_months(run: Run) -> None:
    if len(run.book.months) < 2:
        raise Skipped(TOO_SHORT)


@stage(
    MIGRATION,
    settings=[
        "migration.step_months",
        "migration.horizon_months",
        "migration.absorbing",
        "migration.by_segment",
        "migration.carry_months",
    ],
    book=True,
    requires=_two_months,
)
def migration_counts(run: Run, *, scale: Tables | None = None) -> Output:
    from ..ratings.calendar import coarsest_step
    from .counting import cohort_counts, default_accounts, grade_table, step_counts
    from .report.findings import gaps, window

    book, settings = run.book, run.settings.migration
    step = settings.step_months or coarsest_step(book.months)
    notes = window(book, step, rated=scale is not None)
    cohorts = cohort_counts(book, scale, settings, step)
    if cohorts.filter(months=step).is_empty():
        raise Skipped(TOO_SHORT)
    tables = {
        "migration_counts": cohorts,
        "migration_steps": step_counts(book, scale, settings, step),
        "migration_defaults": default_accounts(book, scale, settings, step),
        "migration_grades": grade_table(scale, step),
    }
    return Output(tables, notes + gaps(tables["migration_defaults"]))


@stage(MIGRATION, settings=["migration", "seed"])
def migration(run: Run, *, counts: Tables) -> Output:
    from .counting import as_moves
    from .estimates import SAMPLED, estimate_all
    from .report.findings import STATES_ONLY, caveats, thin_grades
    from .tables import result_tables, segment_parts

    settings = run.settings.migration
    grades = counts["migration_grades"]["grade"].to_list()
    _, rated, step = counts["migration_grades"].row(0)
    if not rated and set(settings.method) <= set(SAMPLED):
        raise Skipped(STATES_ONLY)
    segments = sorted(counts["migration_steps"].partition_by("segment", as_dict=True).items())
    progress, parts = Progress("Estimating migration", len(segments)), {}
    for (segment,), steps in segments:
        moves = as_moves(counts["migration_counts"].filter(segment=segment), steps, grades, step)
        estimates = estimate_all(moves, settings, rated=rated, seed=run.settings.seed)
        parts[segment] = segment_parts(estimates, moves, grades)
        progress.step(segment)
    tables = result_tables(parts)
    notes = caveats(tables, settings.augment)
    notes += thin_grades(counts["migration_steps"], grades, rated)
    if not rated and set(settings.method) & set(SAMPLED):
        notes.append(Note("info", STATES_ONLY))
    return Output(tables, notes)
