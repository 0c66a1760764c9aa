"""What the verdicts come to, in a few sentences for the summary and the top of the report."""

from collections.abc import Callable

import polars as pl

from ....schemas.months import OBSERVATION_MONTHS
from ....schemas.text import Text, joined
from ...runtime.handover import Level, Note
from ..backtest import Backtest
from ..matrices import KEY
from ..terms import Cause, Eligibility, Reason
from .labels import Row, curve_name, spoken

_MOST_NAMED = 3
_FLOORED_SHARE = 0.01
_WITH_TOTALS = Text(
    "{curve} ({level}: {events:,} events against {expected:,.0f} expected)",
    "{curve} ({level}: {events:,} eventos contra {expected:,.0f} esperados)",
)
_WITH_RATIO = Text(
    "{curve} ({events:,} events against {expected:,.0f} expected)",
    "{curve} ({events:,} eventos contra {expected:,.0f} esperados)",
)
_MORE = Text("and {count} more", "e mais {count}")
_REJECTED = Text(
    "PD curves rejected, and no correction was accepted ({count}): {curves}.",
    "Curvas de PD rejeitadas, sem nenhuma correção aceite ({count}): {curves}.",
)
_LEVEL = Text(
    "PD curves accepted age by age but flagged on their level ({count}): {curves}.",
    "Curvas de PD aceites por antiguidade, mas com alerta de nível ({count}): {curves}.",
)
_CORRECTED = Text(
    "PD curves replaced by a correction, tested only on the cohort it was tuned to ({count}): "
    "{curves}.",
    "Curvas de PD substituídas por uma correção, testada só na coorte a que foi ajustada "
    "({count}): {curves}.",
)
_BOOK = Text(
    "PD curves whose book behaved unlike its earlier years ({count}): {curves}.",
    "Curvas de PD cuja carteira se comportou de modo diferente dos anos anteriores ({count}): "
    "{curves}.",
)
_WITH_USUAL = Text(
    "{curve} ({events:,} events against a usual {usual:,.0f})",
    "{curve} ({events:,} eventos contra {usual:,.0f} habituais)",
)
_METHOD = Text(
    "PD curves that the life table's method would miss even on an unchanged book ({count}): "
    '{curves}. [curves] estimator = "cohorts" avoids that.',
    "Curvas de PD em que o método da tábua de sobrevivência falharia mesmo com a carteira "
    'inalterada ({count}): {curves}. [curves] estimator = "cohorts" evita-o.',
)
_WITH_BIAS = Text(
    "{curve} ({expected:,.0f} events expected against a usual {usual:,.0f})",
    "{curve} ({expected:,.0f} eventos esperados contra {usual:,.0f} habituais)",
)
_UNPROVEN = Text(
    "PD curves accepted on too few events to show even a PD wrong by half ({count}): {curves}.",
    "Curvas de PD aceites com eventos insuficientes para revelar sequer uma PD errada em metade "
    "({count}): {curves}.",
)
_IN_FORCE_UNPROVEN = Text(
    "PD curves in force accepted on too few events to show even a PD wrong by half ({count}): "
    "{curves}.",
    "Curvas de PD em vigor aceites com eventos insuficientes para revelar sequer uma PD errada em "
    "metade ({count}): {curves}.",
)
_STEERED = Text(
    'A few operations steer PD curves under [curves] weights = "equal" ({count}): {curves}.',
    'Poucas operações determinam curvas de PD com [curves] weights = "equal" ({count}): {curves}.',
)
_WITH_BOTH_FITS = Text(
    '{curve} (mean annual PD {equal:.2%}, against {weighted:.2%} with "at_risk")',
    '{curve} (PD anual média de {equal:.2%}, contra {weighted:.2%} com "at_risk")',
)
_FLOORED = Text(
    "PD curves whose line falls below zero, leaving a PD of almost nothing ({count}): {curves}.",
    "Curvas de PD cuja reta desce abaixo de zero, deixando uma PD quase nula ({count}): {curves}.",
)
_WITH_FLOORED = Text(
    "{curve} ({eligible:,} eligible operations)", "{curve} ({eligible:,} operações elegíveis)"
)
_IN_FORCE_FAILS = Text(
    "PD curves in force that are rejected or flagged on their level ({count}): {curves}.",
    "Curvas de PD em vigor rejeitadas ou com alerta de nível ({count}): {curves}.",
)
_PASSED = Text(
    "PD curves accepted as estimated, with no level flag: {count} of {tested}.",
    "Curvas de PD aceites tal como estimadas, sem alerta de nível: {count} de {tested}.",
)
_IN_FORCE_PASSES = Text(
    "PD curves in force that are accepted, with no level flag: {count} of {tested}.",
    "Curvas de PD em vigor aceites, sem alerta de nível: {count} de {tested}.",
)
_NO_CURVE = Text(
    "PD curves with too little data to estimate ({count}): {curves}.",
    "Curvas de PD com dados insuficientes para estimar ({count}): {curves}.",
)
_NOBODY = Text(
    "PD curves with no verdict, as nobody is eligible at the cut-off ({count}): {curves}.",
    "Curvas de PD sem veredicto, por não haver operações elegíveis ({count}): {curves}.",
)
_PENDING = Text(
    "The PD curves are estimated but untested: their backtest is pending until {month} arrives.",
    "As curvas de PD estão estimadas mas não testadas: o backtest fica pendente até {month}.",
)
_NOTHING = Text(
    "No PD curve could be estimated: the window has too few events.",
    "Não foi possível estimar nenhuma curva de PD: a janela tem poucos eventos.",
)
_ELIGIBLE = Text(
    "Eligible for the PD curves' backtest: {eligible:,} of {operations:,} operations at the "
    "cut-off ({share:.1%}), and {watch_eligible:,} of {watch:,} on watch.",
    "Elegíveis para o backtest das curvas de PD: {eligible:,} de {operations:,} operações na data "
    "de corte ({share:.1%}), e {watch_eligible:,} de {watch:,} com indícios.",
)
_LEFT_OUT = Text("Left out: {reasons}.", "Excluídas: {reasons}.")
_SO_MANY = Text("{operations:,} {reason}", "{operations:,} {reason}")
_CHECK = Text(
    "Check that the curves suit those not in default, who take no part in them.",
    "Confirme que as curvas servem para as que não estão em incumprimento e nelas não entram.",
)


def findings(
    verdicts: pl.DataFrame, misses: pl.DataFrame | None = None, *, last_month: str = ""
) -> list[Note]:
    """One note for each kind of outcome, naming the curves furthest from their cohorts first."""
    if verdicts["segment"].n_unique() == 1:
        verdicts = verdicts.with_columns(segment=pl.lit(""))
        misses = None if misses is None else misses.with_columns(segment=pl.lit(""))
    causes = [] if misses is None else _causes(misses)
    final, in_force = verdicts.filter("final"), verdicts.filter(method="supplied")
    estimates = verdicts.filter(method="estimated")
    accepted, flagged = pl.col("accepted"), pl.col("level") != "ok"
    unproven = ~pl.col("conclusive")
    replaced = estimates.join(final.filter(pl.col("iteration") > 0), on=KEY, how="semi")
    lists: list[tuple[Level, Text, pl.DataFrame, Callable[[Row], Text]]] = [
        ("action", _REJECTED, final.filter(~accepted), _with_ratio),
        ("action", _LEVEL, final.filter(accepted & flagged), _with_level),
        ("action", _CORRECTED, replaced, _with_ratio),
        ("action", _IN_FORCE_FAILS, in_force.filter(~accepted | flagged), _with_ratio),
        ("inconclusive", _UNPROVEN, final.filter(unproven, iteration=0), _with_ratio),
        ("inconclusive", _IN_FORCE_UNPROVEN, in_force.filter(unproven), _with_ratio),
        ("inconclusive", _NO_CURVE, estimates.filter(pl.col("expected").is_null()), _named),
        ("inconclusive", _NOBODY, final.filter(reason=Reason.NOBODY_ELIGIBLE.value), _named),
    ]
    notes = [
        Note(level, _listed(sentence, rows.sort("level_p", *KEY, nulls_last=True), describe))
        for level, sentence, rows, describe in lists
        if len(rows)
    ]
    notes = [*causes, *notes]
    for sentence, rows in ((_PASSED, estimates), (_IN_FORCE_PASSES, in_force)):
        if count := len(rows.filter(accepted & ~flagged & ~unproven)):
            text = sentence.format(count=count, tested=rows["accepted"].count())
            notes.append(Note("passed", text))
    if final.is_empty():
        notes.append(Note("action", _NOTHING))
    elif len(final.filter(reason=Reason.PENDING.value)):
        notes.append(Note("action", _PENDING.format(month=last_month)))
    return notes


def _causes(misses: pl.DataFrame) -> list[Note]:
    """What the book did comes first: it is news, where the method's bias recurs in every run."""
    kinds = [
        (Cause.BOOK, _BOOK, "book_p", _with_usual),
        (Cause.METHOD, _METHOD, "method_p", _with_bias),
    ]
    return [
        Note("action", _listed(sentence, rows.sort(order, *KEY), describe))
        for cause, sentence, order, describe in kinds
        if len(rows := misses.filter(pl.col("cause").is_in([cause.value, Cause.BOTH.value])))
    ]


def steering(steered: pl.DataFrame) -> list[Note]:
    """The note on curves that a few operations steer, naming those moved furthest first."""
    rows = steered.sort(-(pl.col("equal") / pl.col("weighted")).log().abs(), *KEY)
    return [Note("action", _listed(_STEERED, rows, _with_both_fits))] if len(rows) else []


def floored(result: Backtest, floor: float) -> list[Note]:
    """The note on final curves that hold over 1% of their cohort at the floor for a whole year."""
    at_floor = pl.col("annual_pd") <= OBSERVATION_MONTHS * floor
    eligible = pl.col("eligible")
    rows = (
        result.backtest.join(result.verdicts.filter("final"), on=[*KEY, "iteration"], how="semi")
        .group_by(KEY)
        .agg(eligible.filter(at_floor).sum(), cohort=eligible.sum())
        .filter(eligible > _FLOORED_SHARE * pl.col("cohort"))
        .sort(-eligible, *KEY)
    )
    return [Note("action", _listed(_FLOORED, rows, _with_floored))] if len(rows) else []


def eligibility_note(table: pl.DataFrame, max_left_out_share: float) -> list[Note]:
    """The eligible share. It needs action if either starting state loses too many."""
    if table.is_empty():
        return []

    def total(**which: str | bool) -> int:
        return sum(table.filter(pl.lit(True), **which)["operations"])

    said = [
        _ELIGIBLE.format(
            eligible=total(eligible=True),
            operations=total(),
            share=total(eligible=True) / total(),
            watch_eligible=total(eligible=True, state="watch"),
            watch=total(state="watch"),
        )
    ]
    if reasons := [
        _SO_MANY.format(operations=total(reason=reason), reason=Eligibility(reason).text)
        for reason in sorted(set(table.filter(eligible=False)["reason"]))
    ]:
        said.append(_LEFT_OUT.format(reasons=joined(reasons, "; ")))
    if any(
        total(state=state, eligible=False) > max_left_out_share * total(state=state)
        for state in ("performing", "watch")
    ):
        return [Note("action", joined([*said, _CHECK], " "))]
    return [Note("info", joined(said, " "))]


def _listed(sentence: Text, rows: pl.DataFrame, describe: Callable[[Row], Text]) -> Text:
    worst = rows.head(_MOST_NAMED)
    parts = [describe(row) for row in worst.iter_rows(named=True)]
    if len(rows) > len(worst):
        parts.append(_MORE.format(count=len(rows) - len(worst)))
    return sentence.format(count=len(rows), curves=joined(parts, "; "))


def _named(row: Row) -> Text:
    name = curve_name(row["curve"])
    inline = Text(name.en.lower(), name.pt.lower()) if isinstance(name, Text) else name
    return joined([row["segment"], inline] if row["segment"] else [inline], " / ")


def _with_ratio(row: Row) -> Text:
    return _WITH_RATIO.format(**row | {"curve": _named(row)})


def _with_usual(row: Row) -> Text:
    return _WITH_USUAL.format(**row | {"curve": _named(row)})


def _with_bias(row: Row) -> Text:
    return _WITH_BIAS.format(**row | {"curve": _named(row)})


def _with_both_fits(row: Row) -> Text:
    return _WITH_BOTH_FITS.format(**row | {"curve": _named(row)})


def _with_floored(row: Row) -> Text:
    return _WITH_FLOORED.format(**row | {"curve": _named(row)})


def _with_level(row: Row) -> Text:
    return _WITH_TOTALS.format(**row | {"curve": _named(row), "level": spoken(row["level"])})
