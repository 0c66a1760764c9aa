"""What the reader must be told of overlays, floors and approved parameters."""

from collections.abc import Iterator

import polars as pl

from ....schemas.text import Text, some
from ...runtime.handover import Level, Note, Tables
from ..terms import Status

_OLD_MONTHS, _FAR = 12, 0.1
_LINES_NAMED = 10


def judgement_findings(tables: Tables) -> Iterator[Note]:
    if "ecl_judgement" in tables:
        sums = tables["ecl_judgement"].drop("segment").sum().row(0, named=True)
        yield Note("info", _ADJUSTED.format(**sums))
    if "ecl_overlays" in tables:
        for status, (level, words) in _STATUSES.items():
            if len(rows := tables["ecl_overlays"].filter(status=status.value)):
                yield Note(level, words.format(lines=_lines(rows)))
    if "ecl_floors" in tables:
        floors = tables["ecl_floors"]
        segments = tables["ecl"]["segment"].implode()
        if len(rows := floors.filter(~pl.col("segment").is_in(segments))):
            yield Note("action", _FLOOR_UNMATCHED.format(lines=_lines(rows)))
        if floors["days_past_due"].sum() and (count := tables["ecl_undated"].item()):
            yield Note("action", _NO_DAYS.format(operations=count))
    if "ecl_approval" in tables:
        yield from _of_approval(tables["ecl_approval"])


def _of_approval(approval: pl.DataFrame) -> Iterator[Note]:
    facts = approval.row(0, named=True)
    used, fresh = (float(approval[name].sum()) for name in ("ecl_approved", "ecl_fresh"))
    far = abs(fresh - used) > _FAR * used
    yield Note("action" if far else "info", _APPROVED.format(**facts, used=used, fresh=fresh))
    if facts["age_months"] > _OLD_MONTHS:
        yield Note("action", _OLD.format(**facts))
    if facts["age_months"] < 0:
        yield Note("action", _LATER.format(**facts))


def _lines(rows: pl.DataFrame) -> Text:
    return some([str(line) for line in rows["line"].unique().sort()], _LINES_NAMED)


_ADJUSTED = Text(
    "The modelled loss is {ecl_modelled:,.0f}. Overlays add {ecl_overlay:,.0f} and floors "
    "{ecl_floor:,.0f}, which makes the provision {ecl:,.0f}.",
    "A perda modelada é de {ecl_modelled:,.0f}. Os ajustamentos somam {ecl_overlay:,.0f} e os "
    "mínimos {ecl_floor:,.0f}, o que dá uma imparidade de {ecl:,.0f}.",
)
_STATUSES: dict[Status, tuple[Level, Text]] = {
    Status.EXPIRED: (
        "action",
        Text(
            "Some overlays have expired, and are left out (lines: {lines}). Renew or remove them.",
            "Há ajustamentos expirados, que ficam de fora (linhas: {lines}). Renove-os ou "
            "retire-os.",
        ),
    ),
    Status.NO_MATCH: (
        "action",
        Text(
            "Some overlays match nothing on the book (lines: {lines}). Write each name as the "
            "extract does, or remove it.",
            "Há ajustamentos sem correspondência na carteira (linhas: {lines}). Escreva cada nome "
            "como no extrato, ou retire-o.",
        ),
    ),
    Status.IN_PART: (
        "action",
        Text(
            "Some overlays could not be applied in full (lines: {lines}): a loss must be measured, "
            "and stay between zero and the exposure with its undrawn amount.",
            "Há ajustamentos que não se aplicam por inteiro (linhas: {lines}): a perda tem de ser "
            "medida, e de ficar entre zero e a exposição com o montante não utilizado.",
        ),
    ),
    Status.IDLE: (
        "warning",
        Text(
            "Some overlays change nothing (lines: {lines}): the stage is already there, the "
            "operation is in default, or another overlay prevails.",
            "Há ajustamentos que nada alteram (linhas: {lines}): o estágio já foi atingido, a "
            "operação está em incumprimento, ou prevalece outro ajustamento.",
        ),
    ),
}
_FLOOR_UNMATCHED = Text(
    "Some floors name a segment that the last month does not have (lines: {lines}).",
    "Há mínimos para um segmento que o último mês não tem (linhas: {lines}).",
)
_NO_DAYS = Text(
    "The floors take a blank days_past_due as zero, also on watch or in default (operations: "
    "{operations:,}). Deliver the days.",
    "Os mínimos tomam days_past_due em branco como zero, mesmo com indícios ou em incumprimento "
    "(operações: {operations:,}). Forneça os dias.",
)
_APPROVED = Text(
    "The parameters of run {run_id}, estimated to {approved_month} (age in months: {age_months}), "
    "give a modelled loss of {used:,.0f}. A fresh estimate would give {fresh:,.0f}.",
    "Os parâmetros da execução {run_id}, estimados até {approved_month} (idade em meses: "
    "{age_months}), dão uma perda modelada de {used:,.0f}. Uma nova estimativa daria {fresh:,.0f}.",
)
_OLD = Text(
    "The approved parameters are {age_months} months old. Review them, and name a newer run in "
    "[ecl] parameters.",
    "Os parâmetros aprovados têm {age_months} meses. Reveja-os, e indique uma execução mais "
    "recente em [ecl] parameters.",
)
_LATER = Text(
    "The approved parameters were estimated to {approved_month}, so they know what followed the "
    "month reported.",
    "Os parâmetros aprovados foram estimados até {approved_month}, pelo que conhecem o que se "
    "seguiu ao mês reportado.",
)
