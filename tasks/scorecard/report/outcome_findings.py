"""What a reader must be told about outcomes that come from the warehouse."""

from collections.abc import Iterator

import polars as pl

from ....schemas.text import Text
from ...runtime.handover import Note
from ..terms import Fate

SAMPLED = Text(
    "The scorecard and its tables rest on a sample of one application in {shares}, chosen by id: "
    "{rows:,} in all.",
    "O scoring e as suas tabelas assentam numa amostra de uma proposta em {shares}, escolhida pelo "
    "identificador: {rows:,} ao todo.",
)
TOO_FEW = Text(
    "The applications have {bads:,} bad and {goods:,} good loans with a known outcome by {month}. "
    "A scorecard needs at least {fewest} of each.",
    "As propostas têm {bads:,} maus e {goods:,} bons créditos com desfecho conhecido até {month}. "
    "Um modelo de scoring exige pelo menos {fewest} de cada.",
)
_EVER = Text(
    "A bad loan is one ever in default by {month}. Young operations have had less time to default, "
    "so the PD has no fixed horizon: [scorecard] outcome_months sets one.",
    "É mau o crédito que esteve em incumprimento até {month}. As operações recentes tiveram menos "
    "tempo para incumprir, pelo que a PD não tem horizonte fixo: defina-o em [scorecard] "
    "outcome_months.",
)
_WITHIN = Text(
    "A bad loan is one in default within {months} months of entering the book, up to {month}.",
    "É mau o crédito em incumprimento até {months} meses após entrar na carteira, com dados "
    "até {month}.",
)
_ALL_STOCK = Text(
    "Every operation was on the book in its first month, so outcomes are counted from that month "
    "and not from the application.",
    "Todas as operações já estavam na carteira no primeiro mês, pelo que o desfecho conta desde "
    "esse mês e não desde a proposta.",
)
_CONFLICTS = Text(
    "{rows:,} rows of applications were left out because they give one operation different values, "
    "such as {example}.",
    "Ficaram de fora {rows:,} linhas de propostas que dão valores diferentes à mesma operação, "
    "como {example}.",
)
_UNUSED = Text(
    "Of {all:,} operations that defaulted, {lost:,} are not among the scorecard's bad loans. The "
    "account of defaults says why.",
    "Das {all:,} operações que entraram em incumprimento, {lost:,} não estão entre os maus "
    "créditos do modelo de scoring. O quadro dos incumprimentos indica o motivo.",
)


def of_defaults(account: pl.DataFrame) -> Iterator[Note]:
    if lost := account.filter(used=False)["defaults"].sum():
        yield Note("info", _UNUSED.format(lost=lost, all=account["defaults"].sum()))


def of_outcomes(labelled: pl.DataFrame, months: int | None, month: str) -> Iterator[Note]:
    yield Note("info", (_WITHIN if months else _EVER).format(months=months, month=month))
    if months and labelled.filter(status=Fate.USED.value)["stock"].any():
        yield Note("warning", _ALL_STOCK)
    if len(conflicts := labelled.filter(status=Fate.CONFLICT.value)["operation_id"]):
        yield Note("warning", _CONFLICTS.format(rows=len(conflicts), example=conflicts.min()))
