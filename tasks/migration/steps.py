"""The work of the `migration` stage."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.settings.ratings import EXIT
from ...schemas.tables import polars_schema
from ...schemas.text import Text
from ..progress import Progress
from ..ratings.scale import listed
from ..run import Note, Output, Run, Skipped, Tables
from .estimates import NO_BAND, NOT_CONVERGED, SAMPLED, Moves, estimate_all
from .tables import DEAD_END, NO_DEFAULTS, NO_PERIOD, NOBODY, parts, sampler_parts

_STATES_ONLY = Text(
    "With states for grades, bayes and monotone are skipped: most watch loans really do cure.",
    "Com estados por classes, bayes e monotone não são calculados: a maioria das operações com "
    "indícios regulariza de facto.",
)
_CONVERGED = Text(
    "The migration sampler converged: R-hat at most {r_hat:.3f}, at least {draws:,.0f} effective "
    "draws.",
    "O amostrador da migração convergiu: R-hat até {r_hat:.3f}, pelo menos {draws:,.0f} extrações "
    "efetivas.",
)
_UNSETTLED = Text(
    "Migration by {methods} has not converged (segment {segments}); do not rely on it. Raise "
    "[migration] draws and burn_in for the sampler, or shorten step_months.",
    "A migração por {methods} não convergiu (segmento {segments}); não a use. Aumente [migration] "
    "draws e burn_in para o amostrador, ou encurte step_months.",
)
_WARNINGS = {
    NOBODY: Text(
        "Some matrices have no row for {grades}, which nobody held (segment {segments}).",
        "Algumas matrizes não têm linha para {grades}, que ninguém teve (segmento {segments}).",
    ),
    NO_PERIOD: Text(
        "The cohort method lacks a whole period of a horizon, or of a year, that is a multiple of "
        "the step (segment {segments}).",
        "Falta ao método de coortes um período completo de um horizonte, ou de um ano, que seja "
        "múltiplo do passo (segmento {segments}).",
    ),
    NO_DEFAULTS: Text(
        "No default was seen (segment {segments}). A PD of zero says only that, and a PD from "
        "bayes or monotone rests on the prior.",
        "Não se observou nenhum incumprimento (segmento {segments}). Uma PD nula só diz isso, e a "
        "PD de bayes ou monotone assenta na distribuição a priori.",
    ),
    DEAD_END: Text(
        "Some obligors reach a grade that nobody held before (segment {segments}). {methods} keep "
        "them there, which understates long PDs.",
        "Alguns devedores chegam a uma classe que ninguém teve antes (segmento {segments}). "
        "{methods} mantêm-nos lá, o que subestima as PD longas.",
    ),
    NO_BAND: Text(
        "No band of draws has real eigenvalues (segment {segments}), so all draws are used.",
        "Nenhuma banda de extrações tem valores próprios reais (segmento {segments}), pelo que se "
        "usam todas.",
    ),
}


def estimate(run: Run, *, counts: Tables) -> Output:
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

    segments = sorted(counts["migration_counts"].partition_by("segment", as_dict=True).items())
    progress = Progress("Estimating migration", len(segments))
    for (segment,), own in segments:
        moves, posterior = _moves(own, grades, step), None
        for each in estimate_all(moves, settings, rated=rated, seed=run.settings.seed):
            posterior = each.posterior or posterior
            for name, frame in parts(each, moves, grades):
                keep(name, frame, segment=segment, method=each.method)
        for name, frame in sampler_parts(posterior, moves, grades) if posterior else ():
            keep(name, frame, segment=segment)
        progress.step(segment)
    tables = {name: pl.concat(frames) for name, frames in found.items()}
    skipped = not rated and set(settings.method) & set(SAMPLED)
    return Output(tables, [*_findings(tables), *([Note("info", _STATES_ONLY)] if skipped else [])])


def _moves(counts: pl.DataFrame, grades: Sequence[str], step: int) -> Moves:
    place = {grade: at for at, grade in enumerate([*grades, EXIT])}
    matrices = defaultdict(lambda: np.zeros((len(grades), len(grades) + 1)))
    for _, months, absorbing, start, end, obligors in counts.iter_rows():
        matrices[months, absorbing][place[start], place[end]] = obligors
    return Moves(dict(matrices), len(grades), step)


def _findings(tables: Tables) -> list[Note]:
    reasons = pl.concat(
        [
            tables["migration"].select("segment", "method", "reason", grade="from_grade"),
            tables["migration_pd"].select("segment", "method", "reason", "grade"),
        ]
    )
    notes = []
    for reason, text in ({NOT_CONVERGED: _UNSETTLED} | _WARNINGS).items():
        rows = reasons.filter(pl.col("reason").str.contains(reason.en, literal=True))
        if rows.height:
            named = {
                f"{name}s": listed(rows[name].unique(maintain_order=True).to_list(), 6)
                for name in ("segment", "method", "grade")
            }
            notes.append(Note("action" if text is _UNSETTLED else "warning", text.format(**named)))
    sampler = tables.get("migration_sampler")
    if sampler is not None and sampler["converged"].all():
        worst = {"r_hat": sampler["max_r_hat"].max(), "draws": sampler["min_effective_draws"].min()}
        notes.append(Note("passed", _CONVERGED.format(**worst)))
    return notes
