"""What a reader must be told about how the ratings were read."""

from collections.abc import Sequence

import polars as pl

from ....schemas.text import Text
from ...runtime.handover import Note
from ..scale import listed

NO_GRADE = Text(
    "No rating in the extract is a performing grade.",
    "Nenhuma notação do extrato é uma classe de risco fora de incumprimento.",
)
NO_ORDER = Text(
    "The order of the ratings ({ratings}) is not known. List them, best first, in [ratings] "
    "grades.",
    "A ordem das notações ({ratings}) não é conhecida. Indique-as, da melhor para a pior, em "
    "[ratings] grades.",
)
NO_DIRECTION = Text(
    "The defaults do not show which end of the score is good. Set [ratings] good_scores.",
    "Os incumprimentos não mostram que extremo da pontuação é o bom. Defina [ratings] good_scores.",
)
NO_CUTS = Text(
    "No cuts of the score give grades whose default rates rise. Set [ratings] cuts and "
    "good_scores, or grades.",
    "Nenhum corte da pontuação dá classes com taxas de incumprimento crescentes. Defina [ratings] "
    "cuts e good_scores, ou grades.",
)
_BLANK = Text(
    "{months:,} operation-months outside default ({share:.1%}) have no rating.",
    "{months:,} meses-operação fora de incumprimento ({share:.1%}) não têm notação.",
)
_WITHDRAWN = Text(
    "{months:,} operation-months outside default ({share:.1%}) have a withdrawn rating.",
    "{months:,} meses-operação fora de incumprimento ({share:.1%}) têm a notação retirada.",
)
_ASSUMED = Text(
    "The grades were taken to be, best first: {grades}. Confirm them in [ratings] grades.",
    "Assumiram-se as classes de risco, da melhor para a pior: {grades}. Confirme-as em "
    "[ratings] grades.",
)
_PROPOSED = Text(
    "Scores were cut into {grades} grades by a proposal that changes with the data. To keep it, "
    'set [ratings] cuts = [{cuts}] and good_scores = "{good}". If the numbers are grades already, '
    "list them in [ratings] grades.",
    "As pontuações foram divididas em {grades} classes por uma proposta que muda com os dados. "
    'Para a manter, defina [ratings] cuts = [{cuts}] e good_scores = "{good}". Se os números já '
    "são classes, indique-os em [ratings] grades.",
)
_DIRECTION = Text(
    'Scores were read with good_scores = "{good}", going by the defaults. Confirm it in [ratings].',
    'As pontuações foram lidas com good_scores = "{good}", a julgar pelos incumprimentos. '
    "Confirme-o em [ratings].",
)
_RESTS_ON = Text(
    "The reading of the score rests on {used:,} of {total:,} defaults. See score_defaults.",
    "A leitura da pontuação assenta em {used:,} de {total:,} incumprimentos. Ver score_defaults.",
)
_FEW_DEFAULTS = 20


def unrated(delivered: pl.DataFrame, withdrawn: pl.Series) -> list[Note]:
    rating, notes = pl.col("rating"), []
    for text, which in ((_BLANK, rating.is_null()), (_WITHDRAWN, rating.is_in(list(withdrawn)))):
        if months := delivered.filter(which)["operation_months"].sum():
            share = int(months) / int(delivered["operation_months"].sum())
            level = "warning" if share > 0.05 else "info"
            notes.append(Note(level, text.format(months=months, share=share)))
    return notes


def assumed_order(grades: Sequence[str]) -> Note:
    return Note("action", _ASSUMED.format(grades=listed(grades, 30)))


def assumed_direction(good: str) -> Note:
    return Note("action", _DIRECTION.format(good=good))


def proposal(cuts: Sequence[float], good: str) -> Note:
    written = ", ".join(repr(cut).removesuffix(".0") for cut in cuts)
    return Note("action", _PROPOSED.format(grades=len(cuts) + 1, cuts=written, good=good))


def evidence(counts: pl.DataFrame, account: pl.DataFrame) -> Note:
    used, total = int(counts["defaults"].sum()), account["defaults"].sum()
    level = "inconclusive" if used < _FEW_DEFAULTS else "info"
    return Note(level, _RESTS_ON.format(used=used, total=total))
