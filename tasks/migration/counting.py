"""The work of the `migration_counts` stage."""

import polars as pl

from ...schemas.months import month_name
from ...schemas.settings.ratings import EXIT
from ...schemas.text import STATES, Text
from ..ratings.calendar import coarsest_step, observations
from ..ratings.counts import (
    ABSENT,
    CARRIED,
    NEVER_RATED,
    UNRATED,
    account_of_defaults,
    pooled_counts,
)
from ..run import Note, Output, Run, Skipped, Tables
from .stages import TOO_SHORT
from .tables import BY_STEPS, COHORT

_WINDOW = Text(
    "Obligors are observed {step} from {first} to {last}.",
    "Os devedores são observados {step}, de {first} a {last}.",
)
_STEPS = {
    1: Text("monthly", "mensalmente"),
    3: Text("quarterly", "trimestralmente"),
    12: Text("yearly", "anualmente"),
}
_SHIFTED = Text(
    "The months after {last} are not used, since they are out of step with the early history.",
    "Os meses depois de {last} não são usados, por estarem desfasados do histórico inicial.",
)
_RATINGS_UNUSED = Text(
    "The ratings could not be put on a scale, so migration is between the three states.",
    "As notações não puderam ser postas numa escala, pelo que a migração é entre os três estados.",
)
_BRIDGED = Text(
    "{defaults:,} of {total:,} defaults followed an unrated or missing month. Every method but "
    "cohort counts them from the last known grade.",
    "{defaults:,} de {total:,} incumprimentos seguiram-se a um mês sem notação ou em falta. Todos "
    "os métodos, exceto o de coortes, os contam a partir da última classe conhecida.",
)
_LOST = Text(
    "The migration rates leave out {defaults:,} of {total:,} defaults ({share:.0%}), which had no "
    "grade to count from, so their PDs may be too low. See migration_defaults.",
    "As taxas de migração excluem {defaults:,} de {total:,} incumprimentos ({share:.0%}), sem "
    "classe de partida, pelo que as suas PD podem estar subestimadas. Ver migration_defaults.",
)
_RATED_ONLY = Text(
    "Migration describes rated obligors only: {defaults:,} of {total:,} defaults are of obligors "
    "who had never been rated.",
    "A migração descreve apenas devedores com notação: {defaults:,} de {total:,} incumprimentos "
    "são de devedores que nunca a tiveram.",
)
_MANY_LOST = 0.05


def count(run: Run, *, scale: Tables | None = None) -> Output:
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


def _named(counts: pl.DataFrame, grades: dict[int, str], *kept: str) -> pl.DataFrame:
    return counts.sort("segment", maintain_order=True).select(
        "segment",
        "months",
        *kept,
        from_grade=pl.col("from_rank").replace_strict(grades),
        to_grade=pl.col("to_rank").replace_strict(grades | {None: EXIT}),
        obligors="obligors",
    )


def _gaps(account: pl.DataFrame) -> list[Note]:
    defaults = dict(account.select("reason", "defaults").iter_rows())
    total, notes = sum(defaults.values()), []
    # Those never rated are missing from the time at risk too, so they bias no grade's PD.
    if others := defaults.get(NEVER_RATED.en):
        notes.append(Note("warning", _RATED_ONLY.format(defaults=others, total=total)))
        total -= others
    if bridged := defaults.get(CARRIED.en):
        notes.append(Note("info", _BRIDGED.format(defaults=bridged, total=total)))
    if lost := defaults.get(UNRATED.en, 0) + defaults.get(ABSENT.en, 0):
        text = _LOST.format(defaults=lost, total=total, share=lost / total)
        notes.append(Note("action" if lost > _MANY_LOST * total else "warning", text))
    return notes
