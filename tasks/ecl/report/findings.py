"""What the reader of a provision must be told."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from ....schemas.months import month_name
from ....schemas.settings import EclSettings
from ....schemas.settings.macro import WEIGHTED
from ....schemas.text import Text, joined
from ...runtime.dag import Earlier
from ...runtime.handover import Level, Note, Stake, Tables
from ..flags import UNMEASURED, WORDS
from ..terms import Check
from .flag_findings import MATERIAL, flag_findings
from .judgement_findings import judgement_findings


@dataclass(frozen=True)
class Footing:
    """A month, and what its losses had to rest on."""

    month: int
    rated: bool
    looks_ahead: bool
    modelled: bool


def provision_findings(tables: Tables, now: Footing, settings: EclSettings) -> Iterator[Note]:
    weighted, flags = tables["ecl"].filter(scenario=WEIGHTED), tables["ecl_flags"]
    if unmeasured := weighted["unmeasured_operations"].sum():
        causes = [WORDS[flag].text for flag in UNMEASURED if WORDS[flag] in flags["flag"]]
        exposure = weighted["unmeasured_exposure"].sum()
        words = _UNMEASURED.format(operations=unmeasured, exposure=exposure, causes=joined(causes))
        yield Note("action", words, stake=Stake(exposure=float(exposure)))
    whole = weighted.select(pl.col("ecl", "exposure").sum()).row(0, named=True)
    reservations = [
        *flag_findings(flags, whole, settings),
        *_of_the_method(tables, now, settings),
        *judgement_findings(tables),
    ]
    levels = {note.level for note in reservations} | ({"action"} if unmeasured else set())
    doubt: Level = "inconclusive" if "inconclusive" in levels else "passed"
    level: Level = "action" if "action" in levels else doubt
    headline = _SOUND if level == "passed" else _IN_DOUBT
    words = headline.format(month=month_name(now.month), least=MATERIAL, **whole)
    yield Note(level, words, sums_up=True)
    yield from reservations
    if (withheld := float(tables["ecl_correction"]["withheld"].sum())) > 0:
        yield Note("info", _WITHHELD.format(amount=withheld))
    if "ecl_interval" in tables:
        yield Note("info", _INTERVAL.format(**tables["ecl_interval"].row(-1, named=True)))


def _of_the_method(tables: Tables, now: Footing, settings: EclSettings) -> Iterator[Note]:
    if settings.pd == "model" and not now.modelled:
        yield Note("action", _NO_MODEL)
    if settings.pd_multiple and not now.modelled:
        yield Note("action", _NO_MULTIPLE)
    if not now.looks_ahead and now.modelled:
        yield Note("inconclusive", _LONG_RUN, stake=Stake(part="performing"))
    elif not now.looks_ahead and now.rated:
        yield Note("action", _NO_SCENARIOS)
    if unused := set(settings.lgd_factors) - (set(tables["ecl"]["scenario"]) - {WEIGHTED}):
        yield Note("action", _UNUSED_FACTORS.format(names=", ".join(sorted(unused))))
    for name in ("lgd", "amortisation", "ccf", "behavioural_life_months"):
        given = getattr(settings, name)
        if isinstance(given, dict) and (unused := set(given) - set(tables["ecl"]["segment"])):
            # A misspelt segment leaves the real one flat, and no flag would say so.
            level: Level = "action" if name == "amortisation" else "warning"
            yield Note(level, _UNUSED.format(setting=name, names=", ".join(sorted(unused))))


def staging_findings(checks: pl.DataFrame) -> Iterator[Note]:
    for row in checks.drop_nulls("share").iter_rows(named=True):
        yield Note("info", (_WARNED if row["measure"] == Check.WARNED else _FLIPPED).format(**row))


def comparison_findings(
    tables: Tables, earlier: Earlier, *, modelled: bool, looks_ahead: bool
) -> Iterator[Note]:
    """The last two say what this month estimated afresh: the PD model, and scenarios."""
    if earlier.month is None:
        yield Note("info", _FIRST_MONTH)
        return
    month = month_name(earlier.month)
    if earlier.error:
        yield Note("warning", _NO_COMPARISON.format(month=month, error=earlier.error))
        return
    if amount := tables["ecl_movement"]["other_unmeasured"].sum():
        yield Note("warning", _MEASURED_ONCE.format(amount=amount, month=month))
    if modelled and not earlier.tables("profiles"):
        yield Note("warning", _NEW_MODEL.format(month=month))
    if looks_ahead and not earlier.tables("scenarios"):
        yield Note("warning", _NEW_SCENARIOS.format(month=month))


_SOUND = Text(
    "The provision for {month} is {ecl:,.0f}, on an exposure of {exposure:,.0f}. Every operation "
    "is measured, and no flag touches {least:.0%} of it.",
    "A imparidade de {month} é de {ecl:,.0f}, para uma exposição de {exposure:,.0f}. Todas as "
    "operações foram medidas, e nenhum alerta abrange {least:.0%} dela.",
)
_IN_DOUBT = Text(
    "The provision for {month} is {ecl:,.0f}, on an exposure of {exposure:,.0f}, with "
    "reservations.",
    "A imparidade de {month} é de {ecl:,.0f}, para uma exposição de {exposure:,.0f}, com reservas.",
)
_UNMEASURED = Text(
    "The provision leaves out an exposure of {exposure:,.0f} (operations: {operations:,}), whose "
    "loss cannot be measured: {causes}.",
    "A imparidade deixa de fora uma exposição de {exposure:,.0f} (operações: {operations:,}), "
    "cuja perda não pode ser medida: {causes}.",
)
_WITHHELD = Text(
    "Corrections that lower a PD would release {amount:,.0f}; [ecl] allow_lower = true lets them.",
    "As correções que baixam uma PD libertariam {amount:,.0f}; [ecl] allow_lower = true permite-o.",
)
_NO_SCENARIOS = Text(
    "There are no scenarios, so rated operations also take their PDs from the curves, and the "
    "provision does not look ahead.",
    "Não há cenários, pelo que as operações com notação também usam as PD das curvas, e a "
    "imparidade não é prospetiva.",
)
_UNUSED = Text(
    "[ecl] {setting} names segments that the last month does not have: {names}.",
    "[ecl] {setting} indica segmentos que o último mês não tem: {names}.",
)
_FIRST_MONTH = Text(
    "There is no earlier month to compare the expected loss with.",
    "Não há um mês anterior com que comparar a perda esperada.",
)
_NO_COMPARISON = Text(
    "The change since {month} is not shown, because that month cannot be measured: {error}",
    "A variação desde {month} não é mostrada, porque esse mês não pode ser medido: {error}",
)
_MEASURED_ONCE = Text(
    "Of the change since {month}, {amount:,.0f} is from operations whose loss could be measured "
    "in only one of the two months.",
    "Da variação desde {month}, {amount:,.0f} vem de operações cuja perda só pôde ser medida num "
    "dos dois meses.",
)
_NEW_SCENARIOS = Text(
    "There were no scenarios in {month}, so part of the change since then is a change of method.",
    "Não havia cenários em {month}, pelo que parte da variação desde então é mudança de método.",
)
_NEW_MODEL = Text(
    "There was no PD model in {month}, so part of the change since then is a change of method.",
    "Não havia modelo de PD em {month}, pelo que parte da variação desde então é mudança de "
    "método.",
)
_NO_MODEL = Text(
    "The PD model is turned off or was skipped, so the provision takes its PDs from the grades "
    'and the curves. Set [ecl] pd = "curves" if that is meant.',
    "O modelo de PD está desligado ou não correu, pelo que a imparidade usa as PD das notações e "
    'das curvas. Defina [ecl] pd = "curves" se for essa a intenção.',
)
_NO_MULTIPLE = Text(
    "[ecl] pd_multiple needs the PDs of the PD model, so it moved nothing to stage 2.",
    "[ecl] pd_multiple requer as PD do modelo de PD, pelo que nada passou ao estágio 2 por essa "
    "regra.",
)
_LONG_RUN = Text(
    "There are no scenarios, so the provision does not look ahead. They need [macro] file, and "
    "history enough for the credit cycle.",
    "Não há cenários, pelo que a imparidade não é prospetiva. Requerem [macro] file, e histórico "
    "suficiente para o ciclo de crédito.",
)
_UNUSED_FACTORS = Text(
    "[ecl] lgd_factors names scenarios that the run does not have: {names}.",
    "[ecl] lgd_factors indica cenários que a execução não tem: {names}.",
)
_INTERVAL = Text(
    "The sampling error of the PDs puts the provision between {low:,.0f} and {high:,.0f}. That "
    "leaves out the error of the LGDs, the CCFs and the forecast.",
    "O erro de amostragem das PD situa a imparidade entre {low:,.0f} e {high:,.0f}. Fica de fora "
    "o erro das LGD, dos CCF e da previsão.",
)
_WARNED = Text(
    "Of the new defaults of {to_month}, {share:.0%} were in stage 2 in {from_month}.",
    "Dos novos incumprimentos de {to_month}, {share:.0%} estavam no estágio 2 em {from_month}.",
)
_FLIPPED = Text(
    "Of stage 2 in {from_month}, {share:.0%} went back to stage 1 by {to_month}.",
    "Do estágio 2 de {from_month}, {share:.0%} voltou ao estágio 1 até {to_month}.",
)
