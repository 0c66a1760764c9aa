"""What the verdicts come to, in a few sentences for the summary and the top of the report."""

from collections.abc import Callable
from typing import Any

import polars as pl

from ...schemas.text import Text, joined, translated
from ..run import Level, Note
from . import wording
from .sheet import KEY

Row = dict[str, Any]

_MOST_NAMED = 3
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


def curve_name(curve: str) -> Text | str:
    return wording.CURVE_NAMES.get(curve, curve)


def findings(verdicts: pl.DataFrame, *, last_month: str = "") -> list[Note]:
    """One note for each kind of outcome, naming the curves furthest from their cohorts first."""
    if verdicts["segment"].n_unique() == 1:
        verdicts = verdicts.with_columns(segment=pl.lit(""))
    final, in_force = verdicts.filter("final"), verdicts.filter(method="supplied")
    estimates = verdicts.filter(method="estimated")
    accepted, flagged = pl.col("accepted"), pl.col("level") != "ok"
    replaced = estimates.join(final.filter(pl.col("iteration") > 0), on=KEY, how="semi")
    lists: list[tuple[Level, Text, pl.DataFrame, Callable[[Row], Text]]] = [
        ("action", _REJECTED, final.filter(~accepted), _with_ratio),
        ("action", _LEVEL, final.filter(accepted & flagged), _with_level),
        ("action", _CORRECTED, replaced, _with_ratio),
        ("action", _IN_FORCE_FAILS, in_force.filter(~accepted | flagged), _with_ratio),
        ("warning", _NO_CURVE, estimates.filter(pl.col("expected").is_null()), _named),
        ("warning", _NOBODY, final.filter(reason=wording.NOBODY_ELIGIBLE.en), _named),
    ]
    notes = [
        Note(level, sentence.format(count=len(rows), curves=_listed(rows, describe)))
        for level, sentence, rows, describe in lists
        if len(rows)
    ]
    for sentence, rows in ((_PASSED, estimates), (_IN_FORCE_PASSES, in_force)):
        if count := len(rows.filter(accepted & ~flagged)):
            text = sentence.format(count=count, tested=rows["accepted"].count())
            notes.append(Note("passed", text))
    if final.is_empty():
        notes.append(Note("action", _NOTHING))
    elif len(final.filter(reason=wording.PENDING.en)):
        notes.append(Note("action", _PENDING.format(month=last_month)))
    return notes


def _listed(rows: pl.DataFrame, describe: Callable[[Row], Text]) -> Text:
    worst = rows.sort("level_p", *KEY, nulls_last=True).head(_MOST_NAMED)
    parts = [describe(row) for row in worst.iter_rows(named=True)]
    if len(rows) > len(worst):
        parts.append(_MORE.format(count=len(rows) - len(worst)))
    return joined(parts, "; ")


def _named(row: Row) -> Text:
    name = curve_name(row["curve"])
    inline = Text(name.en.lower(), name.pt.lower()) if isinstance(name, Text) else name
    return joined([row["segment"], inline] if row["segment"] else [inline], " / ")


def _with_ratio(row: Row) -> Text:
    return _WITH_RATIO.format(**row | {"curve": _named(row)})


def _with_level(row: Row) -> Text:
    return _WITH_TOTALS.format(**row | {"curve": _named(row), "level": translated(row["level"])})
