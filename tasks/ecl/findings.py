"""What the reader of a provision must be told."""

from collections.abc import Iterator

import polars as pl

from ...schemas.months import month_name
from ...schemas.settings import EclSettings
from ...schemas.settings.macro import WEIGHTED
from ...schemas.text import Text, joined
from ..run import Level, Note, Tables
from .flags import UNMEASURED, WORDS, Flag
from .measure import Basis
from .profiles import ENOUGH_ELIGIBLE


def findings(
    tables: Tables, now: Basis, before: Basis | None, settings: EclSettings
) -> Iterator[Note]:
    weighted, flags = tables["ecl"].filter(scenario=WEIGHTED), tables["ecl_flags"]
    if unmeasured := weighted["unmeasured_operations"].sum():
        causes = [WORDS[flag] for flag in UNMEASURED if WORDS[flag].en in flags["flag"]]
        exposure = weighted["unmeasured_exposure"].sum()
        words = _UNMEASURED.format(operations=unmeasured, exposure=exposure, causes=joined(causes))
        yield Note("action", words)
    else:
        sums = weighted.select(pl.col("ecl", "exposure").sum()).row(0, named=True)
        yield Note("passed", _MEASURED.format(month=month_name(now.month), **sums))
    for flag, (level, words) in _FLAGGED.items():
        if (rows := flags.filter(flag=WORDS[flag].en)).height:
            sums = rows.select(pl.col("operations", "exposure", "ecl").sum()).row(0, named=True)
            limits = {"life": settings.default_life_months, "enough": ENOUGH_ELIGIBLE}
            yield Note(level, words.format(**sums, **limits))
    if (withheld := float(tables["ecl_correction"]["withheld"].sum())) > 0:
        yield Note("info", _WITHHELD.format(amount=withheld))
    if now.scale and not now.scenarios:
        yield Note("warning", _NO_SCENARIOS)
    if isinstance(settings.lgd, dict) and (unused := set(settings.lgd) - set(weighted["segment"])):
        yield Note("warning", _UNUSED_LGD.format(names=", ".join(sorted(unused))))
    if before:
        yield from _comparison(tables["ecl_movement"], now, before)


def _comparison(movement: pl.DataFrame, now: Basis, before: Basis) -> Iterator[Note]:
    month = month_name(before.month)
    if amount := movement["other_unmeasured"].sum():
        yield Note("warning", _MEASURED_ONCE.format(amount=amount, month=month))
    if now.scenarios and not before.scenarios:
        yield Note("warning", _NEW_SCENARIOS.format(month=month))


_MEASURED = Text(
    "Every operation in {month} has an expected loss: {ecl:,.0f} in all, on an exposure of "
    "{exposure:,.0f}.",
    "Todas as operações de {month} têm perda esperada: {ecl:,.0f} no total, para uma exposição de "
    "{exposure:,.0f}.",
)
_UNMEASURED = Text(
    "The provision leaves out an exposure of {exposure:,.0f} (operations: {operations:,}), whose "
    "loss cannot be measured: {causes}.",
    "A imparidade deixa de fora uma exposição de {exposure:,.0f} (operações: {operations:,}), "
    "cuja perda não pode ser medida: {causes}.",
)
_FLAGGED: dict[Flag, tuple[Level, Text]] = {
    Flag.REJECTED: (
        "action",
        Text(
            "An expected loss of {ecl:,.0f} rests on PD curves that the backtest rejected.",
            "Uma perda esperada de {ecl:,.0f} assenta em curvas de PD rejeitadas no backtesting.",
        ),
    ),
    Flag.LEVEL: (
        "action",
        Text(
            "An expected loss of {ecl:,.0f} rests on PD curves whose level is flagged.",
            "Uma perda esperada de {ecl:,.0f} assenta em curvas de PD com alerta de nível.",
        ),
    ),
    Flag.UNTESTED: (
        "warning",
        Text(
            "An expected loss of {ecl:,.0f} rests on PD curves that have no verdict.",
            "Uma perda esperada de {ecl:,.0f} assenta em curvas de PD sem veredicto.",
        ),
    ),
    Flag.THIN: (
        "warning",
        Text(
            "An expected loss of {ecl:,.0f} rests on curves with no age of more than {enough} "
            "eligible operations, which are held at their PD of age 1.",
            "Uma perda esperada de {ecl:,.0f} assenta em curvas sem nenhuma antiguidade com mais "
            "de {enough} operações elegíveis, fixadas na PD da antiguidade 1.",
        ),
    ),
    Flag.ZERO_PD: (
        "warning",
        Text(
            "An exposure of {exposure:,.0f} is in grades from which nobody has defaulted within "
            "a period, so its PD is zero at first.",
            "Uma exposição de {exposure:,.0f} está em classes de onde ninguém entrou em "
            "incumprimento num só período, pelo que a sua PD começa por ser zero.",
        ),
    ),
    Flag.CREDIT_BALANCE: (
        "warning",
        Text(
            "Negative exposures count as zero, and offset nothing (operations: {operations:,}).",
            "As exposições negativas contam como zero, e nada compensam (operações: "
            "{operations:,}).",
        ),
    ),
    Flag.LIFE_ASSUMED: (
        "warning",
        Text(
            "An exposure of {exposure:,.0f} has a blank or past maturity, and is given {life} "
            "months.",
            "Uma exposição de {exposure:,.0f} tem a maturidade em branco ou ultrapassada, e "
            "recebe {life} meses.",
        ),
    ),
}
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
_UNUSED_LGD = Text(
    "[ecl] lgd names segments that the last month does not have: {names}.",
    "[ecl] lgd indica segmentos que o último mês não tem: {names}.",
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
