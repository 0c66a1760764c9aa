"""What the fit and the PDs have to say."""

from collections.abc import Iterator, Sequence

import polars as pl

from ....schemas.text import Text, some
from ...runtime.handover import Note, Tables
from ..terms import Account, Level
from .labels import group_name, move_name

_THIN_BOOK = Text(
    "The PD model rests on {n:,} defaults, too few to estimate from. Every PD is a prudent upper "
    "bound.",
    "O modelo de PD assenta em {n:,} incumprimentos, poucos para estimar. Todas as PD são um "
    "limite superior prudente.",
)
_THIN_SEGMENTS = Text(
    "These segments have too little history for PDs of their own, and are taken to do no better "
    "than the book: {names}.",
    "Estes segmentos não têm histórico para PD próprias, e presume-se que não se comportam melhor "
    "do que a carteira: {names}.",
)
_THIN_CLASSES = Text(
    "These classes were seldom seen, so their PDs are prudent guesses: {names}.",
    "Estas classes foram pouco observadas, pelo que as suas PD são prudentes: {names}.",
)
_REVERSED = Text(
    "The data show beyond doubt that a better grade or earlier class is the riskier, and the PDs "
    "follow them: {pairs}.",
    "Os dados mostram sem dúvida que uma notação melhor ou um atraso menor tem mais risco, e as PD "
    "seguem-nos: {pairs}.",
)
_ABOVE = Text("{riskier} above {safer}", "{riskier} acima de {safer}")
_HOLES = Text(
    "{n:,} of {total:,} defaults follow a missing delivery, and the PD model is not fitted on "
    "them. Load the missing months.",
    "{n:,} de {total:,} incumprimentos seguem-se a uma entrega em falta, e não entram no modelo de "
    "PD. Carregue os meses em falta.",
)
_ARRIVALS = Text(
    "{n:,} of {total:,} defaults were in default when first seen, and no PD covers them.",
    "{n:,} de {total:,} incumprimentos já o eram na primeira observação, e nenhuma PD os abrange.",
)
_NO_DRIVERS = Text(
    "Too few operations have been in trouble to weigh the drivers, so the PDs do not use them.",
    "Há poucas operações com problemas para ponderar os fatores, pelo que as PD não os usam.",
)
_NO_CYCLE = Text(
    "The PD model finds no effect of Z, so every scenario has the same PDs.",
    "O modelo de PD não encontra efeito de Z, pelo que todos os cenários têm as mesmas PD.",
)
_EXPECTED = Text(
    "Of {operations:,} operations, {expected:,.1f} are expected to default within 12 months "
    "({percent:g}% interval of the estimate: {low:,.1f} to {high:,.1f}).",
    "Em {operations:,} operações, esperam-se {expected:,.1f} incumprimentos em 12 meses (intervalo "
    "da estimativa a {percent:g}%: {low:,.1f} a {high:,.1f}).",
)
_NOTABLE = 0.1


def fit_findings(tables: Tables, drivers: Sequence[str], *, scenarios: bool) -> Iterator[Note]:
    segments = tables["pd_model_segments"]
    if segments["flag"][-1]:
        yield Note("inconclusive", _THIN_BOOK.format(n=segments["defaults"][-1]))
    elif thin := segments.drop_nulls("flag")["segment"].to_list():
        yield Note("inconclusive", _THIN_SEGMENTS.format(names=some(thin)))
    if rare := [move_name(x) for x in tables["pd_model_classes"].drop_nulls("flag")["arrears"]]:
        yield Note("warning", _THIN_CLASSES.format(names=some(rare)))
    order = tables["pd_model_order"].select("level", "riskier", "safer").unique(maintain_order=True)
    if pairs := [
        _ABOVE.format(riskier=group_name(Level(level), a), safer=group_name(Level(level), b))
        for level, a, b in order.iter_rows()
    ]:
        yield Note("warning", _REVERSED.format(pairs=some(pairs)))
    account = dict(tables["pd_model_defaults"].select("reason", "defaults").rows())
    total = sum(account.values())
    if lost := account[Account.AFTER_A_HOLE]:
        level = "inconclusive" if lost > _NOTABLE * total else "warning"
        yield Note(level, _HOLES.format(n=lost, total=total))
    if (arrived := account[Account.ON_ARRIVAL]) > _NOTABLE * total:
        yield Note("warning", _ARRIVALS.format(n=arrived, total=total))
    if drivers and tables["pd_model_drivers"].is_empty():
        yield Note("warning", _NO_DRIVERS)
    if scenarios and not (tables["pd_model_slopes"]["z"] != 0).any():
        yield Note("inconclusive", _NO_CYCLE)


def expectation(expected: pl.DataFrame, confidence: float) -> Note:
    return Note("info", _EXPECTED.format(**expected.row(-1, named=True), percent=100 * confidence))
