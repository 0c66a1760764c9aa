"""The work of the `migration` stage."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.settings.ratings import EXIT
from ...schemas.text import Text, joined, translated
from ..measures import Array
from ..ratings.scale import listed
from ..runtime.handover import Level, Note, Tables
from .estimates import NO_BAND, NOT_CONVERGED, YEAR, Moves
from .tables import DEAD_END, NO_DEFAULTS, NO_PERIOD, NOBODY, NONE_IN_COHORT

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
    "[migration] draws and burn_in{augment}.",
    "A migração por {methods} não convergiu (segmento {segments}); não a use. Aumente [migration] "
    "draws e burn_in{augment}.",
)
_AUGMENT = Text(", or turn off augment", ", ou desative augment")
_EM_UNSETTLED = Text(
    "Migration by em has not converged (segment {segments}); do not rely on it. That happens when "
    "nearly everyone leaves a grade within one step: merge that grade with a neighbour, or use "
    "another method.",
    "A migração por em não convergiu (segmento {segments}); não a use. Isso acontece quando quase "
    "todos saem de uma classe num só passo: junte essa classe a uma vizinha, ou use outro método.",
)
_THIN = Text(
    "The migration PDs of {grades} rest on under {years} obligor-years (segment {segments}), so "
    "one obligor can move them by several points.",
    "As PD de migração de {grades} assentam em menos de {years} anos-devedor (segmento "
    "{segments}), pelo que um só devedor as pode mover vários pontos.",
)
_THIN_YEARS = 30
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
    NONE_IN_COHORT: Text(
        "The cohort method's PDs are zero only because every default fell outside its cohorts "
        "(segment {segments}).",
        "As PD do método de coortes só são nulas porque todos os incumprimentos ficaram fora das "
        "suas coortes (segmento {segments}).",
    ),
    NO_DEFAULTS: Text(
        "No default was seen in migration (segment {segments}). A PD of zero says only that, and "
        "a PD from bayes or monotone rests on the prior.",
        "Não se observou nenhum incumprimento na migração (segmento {segments}). Uma PD nula só "
        "diz isso, e a PD de bayes ou monotone assenta na distribuição a priori.",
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


def _moves(cohorts: pl.DataFrame, steps: pl.DataFrame, grades: Sequence[str], step: int) -> Moves:
    place = {grade: at for at, grade in enumerate([*grades, EXIT])}

    def matrix(counts: pl.DataFrame) -> Array:
        cells = np.zeros((len(grades), len(grades) + 1))
        for start, end, obligors in counts.select("from_grade", "to_grade", "obligors").iter_rows():
            cells[place[start], place[end]] = obligors
        return cells

    kinds = cohorts.partition_by("months", "absorbing", as_dict=True)
    matrices = {(months, absorbing): matrix(own) for (months, absorbing), own in kinds.items()}
    return Moves(matrices, matrix(steps)[:, :-1], len(grades), step)


def _findings(tables: Tables, augment: bool) -> list[Note]:
    reasons = pl.concat(
        [
            tables["migration"].select("segment", "method", "reason", grade="from_grade"),
            tables["migration_pd"].select("segment", "method", "reason", "grade"),
        ]
    )

    def given(reason: Text) -> pl.Expr:
        return pl.col("reason").str.contains(reason.en, literal=True)

    em = pl.col("method") == "em"
    kinds: list[tuple[Level, Text, pl.Expr]] = [
        ("action", _UNSETTLED, given(NOT_CONVERGED) & ~em),
        ("action", _EM_UNSETTLED, given(NOT_CONVERGED) & em),
    ]
    for reason, text in _WARNINGS.items():
        unknown = reason in (NO_DEFAULTS, NONE_IN_COHORT)
        kinds.append(("inconclusive" if unknown else "warning", text, given(reason)))
    notes = []
    for level, text, which in kinds:
        if (rows := reasons.filter(which)).height:
            named = {
                f"{name}s": listed(rows[name].unique(maintain_order=True).to_list(), 6)
                for name in ("segment", "method", "grade")
            }
            notes.append(Note(level, text.format(**named, augment=_AUGMENT if augment else "")))
    sampler = tables.get("migration_sampler")
    if sampler is not None and sampler["converged"].all():
        worst = {"r_hat": sampler["max_r_hat"].max(), "draws": sampler["min_effective_draws"].min()}
        # Chains that have only the prior to go on agree as a matter of course.
        on_data = reasons.filter(given(NO_DEFAULTS))["segment"].n_unique() < sampler.height
        notes.append(Note("passed" if on_data else "info", _CONVERGED.format(**worst)))
    return notes


def _thin(steps: pl.DataFrame, grades: Sequence[str], rated: bool) -> list[Note]:
    thin = (
        steps.filter(pl.col("to_grade") != EXIT)
        .group_by("segment", "from_grade", maintain_order=True)
        .agg(years=(pl.col("obligors") * pl.col("months")).sum() / YEAR)
        .filter(pl.col("years") < _THIN_YEARS)
    )
    if thin.is_empty():
        return []
    names = [grade for grade in grades if grade in thin["from_grade"]]
    text = _THIN.format(
        grades=listed(names, 6) if rated else joined([translated(name) for name in names]),
        years=_THIN_YEARS,
        segments=listed(thin["segment"].unique(maintain_order=True).to_list(), 6),
    )
    return [Note("inconclusive", text)]
