"""What a reader must be told about migration's counts and estimates."""

from collections.abc import Sequence

import polars as pl

from ....schemas.months import month_name
from ....schemas.settings.ratings import EXIT
from ....schemas.text import State, Text, joined
from ...ratings.calendar import observations
from ...ratings.scale import listed
from ...ratings.terms import DefaultFate
from ...runtime.handover import Level, Note, Tables
from ...warehouse.book import Book
from ..estimates import YEAR
from ..terms import Count, Reason

STATES_ONLY = Text(
    "With states for grades, bayes and monotone are skipped: most watch loans really do cure.",
    "Com estados por classes, não se calculam os métodos de Bayes e monótono: a maioria das "
    "operações com indícios regulariza de facto.",
)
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
    Reason.NOBODY: Text(
        "Some matrices have no row for {grades}, which nobody held (segment {segments}).",
        "Algumas matrizes não têm linha para {grades}, que ninguém teve (segmento {segments}).",
    ),
    Reason.NO_PERIOD: Text(
        "The cohort method lacks a whole period of a horizon, or of a year, that is a multiple of "
        "the step (segment {segments}).",
        "Falta ao método de coortes um período completo de um horizonte, ou de um ano, que seja "
        "múltiplo do passo (segmento {segments}).",
    ),
    Reason.NONE_IN_COHORT: Text(
        "The cohort method's PDs are zero only because every default fell outside its cohorts "
        "(segment {segments}).",
        "As PD do método de coortes só são nulas porque todos os incumprimentos ficaram fora das "
        "suas coortes (segmento {segments}).",
    ),
    Reason.NO_DEFAULTS: Text(
        "No default was seen in migration (segment {segments}). A PD of zero says only that, and "
        "a PD from bayes or monotone rests on the prior.",
        "Não se observou nenhum incumprimento na migração (segmento {segments}). Uma PD nula só "
        "diz isso, e a PD de bayes ou monotone assenta na distribuição a priori.",
    ),
    Reason.DEAD_END: Text(
        "Some obligors reach a grade that nobody held before (segment {segments}). {methods} keep "
        "them there, which understates long PDs.",
        "Alguns devedores chegam a uma classe que ninguém teve antes (segmento {segments}). "
        "{methods} mantêm-nos lá, o que subestima as PD longas.",
    ),
    Reason.NO_BAND: Text(
        "No band of draws has real eigenvalues (segment {segments}), so all draws are used.",
        "Nenhuma banda de extrações tem valores próprios reais (segmento {segments}), pelo que se "
        "usam todas.",
    ),
}


def window(book: Book, step: int, *, rated: bool) -> list[Note]:
    seen = observations(book.months, step)
    span = {"first": month_name(seen[0]), "last": month_name(seen[-1])}
    notes = [Note("info", _WINDOW.format(step=_STEPS[step], **span))]
    if seen[-1] != book.last_month:
        notes.append(Note("warning", _SHIFTED.format(**span)))
    if not rated and "rating" in book.columns:
        notes.append(Note("warning", _RATINGS_UNUSED))
    return notes


def gaps(accounts: pl.DataFrame) -> list[Note]:
    account = accounts.filter(count=Count.BY_STEPS.value)
    defaults = dict(account.select("reason", "defaults").iter_rows())
    total, notes = sum(defaults.values()), []
    # Those never rated are missing from the time at risk too, so they bias no grade's PD.
    if others := defaults.get(DefaultFate.NEVER_RATED):
        notes.append(Note("warning", _RATED_ONLY.format(defaults=others, total=total)))
        total -= others
    if bridged := defaults.get(DefaultFate.CARRIED):
        notes.append(Note("info", _BRIDGED.format(defaults=bridged, total=total)))
    if lost := defaults.get(DefaultFate.UNRATED, 0) + defaults.get(DefaultFate.ABSENT, 0):
        text = _LOST.format(defaults=lost, total=total, share=lost / total)
        notes.append(Note("action" if lost > _MANY_LOST * total else "warning", text))
    return notes


def caveats(tables: Tables, augment: bool) -> list[Note]:
    reasons = pl.concat(
        [
            tables["migration"].select("segment", "method", "reason", grade="from_grade"),
            tables["migration_pd"].select("segment", "method", "reason", "grade"),
        ]
    )

    def given(reason: Reason) -> pl.Expr:
        return pl.col("reason").str.contains(reason.value, literal=True)

    em = pl.col("method") == "em"
    kinds: list[tuple[Level, Text, pl.Expr]] = [
        ("action", _UNSETTLED, given(Reason.NOT_CONVERGED) & ~em),
        ("action", _EM_UNSETTLED, given(Reason.NOT_CONVERGED) & em),
    ]
    for reason, text in _WARNINGS.items():
        unknown = reason in (Reason.NO_DEFAULTS, Reason.NONE_IN_COHORT)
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
        on_data = reasons.filter(given(Reason.NO_DEFAULTS))["segment"].n_unique() < sampler.height
        notes.append(Note("passed" if on_data else "info", _CONVERGED.format(**worst)))
    return notes


def thin_grades(steps: pl.DataFrame, grades: Sequence[str], rated: bool) -> list[Note]:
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
        grades=listed(names, 6) if rated else joined([State(name).text for name in names]),
        years=_THIN_YEARS,
        segments=listed(thin["segment"].unique(maintain_order=True).to_list(), 6),
    )
    return [Note("inconclusive", text)]
