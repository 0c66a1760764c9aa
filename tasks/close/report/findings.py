"""What the close found, in sentences."""

from collections.abc import Iterator, Sequence
from math import sqrt

import polars as pl

from ....schemas.months import month_number, month_ranges
from ....schemas.text import Text
from ...runtime.handover import Note, Stake, Tables
from ..terms import MOVEMENTS, Amount, Cause, Source
from .labels import cause_label

_BOOKED = Text(
    "The provision went from {opening:,.2f}, booked for {month} by run {run}, to {closing:,.2f}.",
    "A imparidade passou de {opening:,.2f}, contabilizada em {month} pela execução {run}, para "
    "{closing:,.2f}.",
)
_ESTIMATED = Text(
    "No earlier month is closed, so the roll-forward opens from an estimate of {month} under "
    "today's settings, {opening:,.2f}, and shows no change of settings. Book a month with "
    "`creditflow close`.",
    "Nenhum mês anterior está fechado, pelo que a reconciliação parte de uma estimativa de {month} "
    "com as definições de hoje, {opening:,.2f}, e não mostra alterações de definições. Feche um "
    "mês com `creditflow close`.",
)
_LARGEST = Text(
    "The largest cause is “{cause}”, with {amount:+,.2f}.",
    "A maior causa é «{cause}», com {amount:+,.2f}.",
)
_REMEASURED = Text(
    "“{cause}” alone moved the provision by {amount:+,.0f}, or {share:.0%} of that of {month}.",
    "Só «{cause}» fez variar a imparidade em {amount:+,.0f}, ou {share:.0%} da de {month}.",
)
_REVIEW = Text(
    "Confirm what changed. [ecl] parameters holds estimates to an approved run.",
    "Confirme o que mudou. [ecl] parameters fixa as estimativas numa execução aprovada.",
)
_MATERIAL_SHARE = 0.1
_UNSPLIT = Text(
    "Run {run} did not keep what is needed to measure its losses again, so the remeasurement of "
    "the operations that stayed is all under policy.",
    "A execução {run} não guardou o necessário para voltar a medir as suas perdas, pelo que a "
    "remensuração das operações que ficaram está toda em política.",
)
_RESTATED = Text(
    "The data of {months} changed after {month} was closed. The opening balance stands, and the "
    "corrections are among the causes.",
    "Os dados de {months} mudaram depois do fecho de {month}. O saldo inicial mantém-se, e as "
    "correções estão entre as causas.",
)
_NO_WRITE_OFFS = Text(
    "The extracts have no written_off, so an operation that left while in default is taken as "
    "written off whole.",
    "Os extratos não têm written_off, pelo que uma operação que saiu em incumprimento se considera "
    "abatida por inteiro.",
)
_DEFAULTED = Text(
    "Of stages 1 and 2 in {month}, {events:,} operations with an exposure of {exposure:,.0f} "
    "defaulted within a year.",
    "Dos estágios 1 e 2 de {month}, {events:,} operações com uma exposição de {exposure:,.0f} "
    "entraram em incumprimento no prazo de um ano.",
)
_AGAINST = Text(
    "{found} The provision expected {expected:,.0f}, with {exposure:,.0f}.",
    "{found} A imparidade previa {expected:,.0f}, com {exposure:,.0f}.",
)


def rollforward_findings(
    made: Tables, restated: Sequence[str], *, write_offs: bool
) -> Iterator[Note]:
    month, _, source, run, split = made["ecl_opening"].row(0)
    allowance = made["disclosure_movement"].filter(amount=Amount.ALLOWANCE.value)
    total = dict(allowance["cause", "total"].rows())
    values = {"month": month, "run": run, **total}
    if source == Source.CLOSE:
        yield Note("info", _BOOKED.format(**values))
    else:
        yield Note("warning", _ESTIMATED.format(**values))
    if total[cause := max(MOVEMENTS, key=lambda cause: abs(total[cause]))]:
        yield Note("info", _LARGEST.format(cause=cause_label(cause), amount=total[cause]))
    for cause in (Cause.PARAMETERS, Cause.SCENARIOS):
        if abs(amount := total[cause]) > _MATERIAL_SHARE * total[Cause.OPENING] > 0:
            share = abs(amount) / total[Cause.OPENING]
            words = _REMEASURED.format(
                cause=cause_label(cause), amount=amount, share=share, month=month
            )
            remedy = _REVIEW if cause is Cause.PARAMETERS else None
            yield Note("action", words, remedy=remedy, stake=Stake(abs(amount)))
    if not split:
        yield Note("warning", _UNSPLIT.format(run=run))
    if restated:
        months = month_ranges([month_number(name) for name in restated])
        yield Note("warning", _RESTATED.format(months=months, month=month))
    if total[Cause.WRITTEN_OFF] and not write_offs:
        yield Note("warning", _NO_WRITE_OFFS)


def hindsight_findings(hindsight: pl.DataFrame) -> Iterator[Note]:
    if (live := hindsight.filter(pl.col("stage") < 3)).is_empty():
        return
    events, expected = int(live["events"].sum()), float(live["expected"].sum())
    found = _DEFAULTED.format(
        month=live["from_month"][0], events=events, exposure=live["defaulted_exposure"].sum()
    )
    if live["expected"].is_null().all():
        yield Note("info", found)
        return
    # Three standard deviations of independent defaults. The PD model's backtest is the test.
    level = "warning" if events > expected + 3 * sqrt(expected) + 1 else "info"
    exposure = live["expected_exposure"].sum()
    yield Note(level, _AGAINST.format(found=found, expected=expected, exposure=exposure))
