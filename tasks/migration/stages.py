"""The stages of migration."""

from collections import defaultdict
from typing import TYPE_CHECKING

from ...schemas.months import month_name
from ...schemas.settings import Settings
from ...schemas.text import STATES, Text
from ..runtime.handover import Note, Output, Run, Skipped, Tables
from ..runtime.progress import Progress
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .section import section

    return section(tables, settings)


MIGRATION = Analysis(__name__, Text("Migration", "Matrizes de migração"), ["migration"], _section)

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
    import polars as pl

    from ..ratings.calendar import coarsest_step, observations
    from ..ratings.counts import account_of_defaults, pooled_counts
    from .counting import _RATINGS_UNUSED, _SHIFTED, _STEPS, _WINDOW, _gaps, _named
    from .tables import BY_STEPS, COHORT

    book, settings = run.book, run.settings.migration
    step = settings.step_months or coarsest_step(book.months)
    seen = observations(book.months, step)
    # Cumulative PDs chain the yearly matrix, so that is counted whatever the horizons.
    horizons = {months for months in settings.horizon_months if months % step == 0}
    wanted = {True: {step, 12} | (horizons if settings.absorbing else set())}
    if not settings.absorbing:
        wanted[False] = horizons
    counts = pl.concat(
        pooled_counts(
            book,
            scale,
            lengths=lengths,
            absorbing=absorbing,
            by_segment=settings.by_segment,
            carry_months=0,
        ).with_columns(absorbing=absorbing)
        for absorbing, lengths in wanted.items()
    )
    carry = settings.carry_months
    steps = pooled_counts(
        book, scale, lengths=[step], by_segment=settings.by_segment, carry_months=carry
    )
    if counts.filter(months=step).is_empty():
        raise Skipped(TOO_SHORT)
    names = [state.en for state in STATES] if scale is None else scale["rating_scale"]["grade"]
    grades = dict(enumerate(names, 1))
    span = {"first": month_name(seen[0]), "last": month_name(seen[-1])}
    notes = [Note("info", _WINDOW.format(step=_STEPS[step], **span))]
    if seen[-1] != book.last_month:
        notes.append(Note("warning", _SHIFTED.format(**span)))
    if scale is None and "rating" in book.columns:
        notes.append(Note("warning", _RATINGS_UNUSED))
    by_steps = account_of_defaults(book, scale, count=BY_STEPS, months=step, carry_months=carry)
    by_cohort = [
        account_of_defaults(
            book,
            scale,
            count=COHORT[absorbing].format(months=months),
            months=months,
            absorbing=absorbing,
            carry_months=0,
        )
        for months, absorbing in sorted({(12, True), *((m, settings.absorbing) for m in horizons)})
    ]
    tables = {
        "migration_counts": _named(counts, grades, "absorbing"),
        "migration_steps": _named(steps, grades),
        "migration_defaults": pl.concat([*by_cohort, by_steps]),
        "migration_grades": pl.DataFrame({"grade": names}).with_columns(
            rated=scale is not None, step_months=pl.lit(step, pl.Int64)
        ),
    }
    return Output(tables, [*notes, *_gaps(by_steps)])


@stage(MIGRATION, settings=["migration", "seed"])
def migration(run: Run, *, counts: Tables) -> Output:
    import polars as pl

    from ...schemas.tables import polars_schema
    from .estimates import SAMPLED, estimate_all
    from .steps import _STATES_ONLY, _findings, _moves, _thin
    from .tables import parts, sampler_parts

    settings = run.settings.migration
    grades = counts["migration_grades"]["grade"].to_list()
    _, rated, step = counts["migration_grades"].row(0)
    if not rated and set(settings.method) <= set(SAMPLED):
        raise Skipped(_STATES_ONLY)
    found: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def keep(name: str, frame: pl.DataFrame, **keys: str) -> None:
        schema = polars_schema(name)
        named = frame.with_columns(pl.lit(value).alias(key) for key, value in keys.items())
        found[name].append(named.select(schema.names()).cast(schema))

    segments = sorted(counts["migration_steps"].partition_by("segment", as_dict=True).items())
    progress = Progress("Estimating migration", len(segments))
    for (segment,), steps in segments:
        cohorts = counts["migration_counts"].filter(segment=segment)
        moves, posterior = _moves(cohorts, steps, grades, step), None
        for each in estimate_all(moves, settings, rated=rated, seed=run.settings.seed):
            posterior = each.posterior or posterior
            for name, frame in parts(each, moves, grades):
                keep(name, frame, segment=segment, method=each.method)
        for name, frame in sampler_parts(posterior, moves, grades) if posterior else ():
            keep(name, frame, segment=segment)
        progress.step(segment)
    tables = {name: pl.concat(frames) for name, frames in found.items()}
    skipped = not rated and set(settings.method) & set(SAMPLED)
    notes = [*_findings(tables, settings.augment), *_thin(counts["migration_steps"], grades, rated)]
    return Output(tables, [*notes, *([Note("info", _STATES_ONLY)] if skipped else [])])
