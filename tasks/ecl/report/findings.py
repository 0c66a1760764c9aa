"""What the reader of a provision must be told."""

from collections.abc import Iterator, Mapping

import polars as pl

from ....schemas.months import month_name
from ....schemas.settings import EclSettings
from ....schemas.settings.macro import WEIGHTED
from ....schemas.text import Text, joined
from ...runtime.dag import Earlier
from ...runtime.handover import Level, Note, Tables
from ..counting import Basis
from ..flags import UNMEASURED, WORDS, Flag
from ..profiles import ENOUGH_ELIGIBLE

# A flag on less than this share of both the loss and the exposure stays out of the summary.
_MATERIAL = 0.01


def provision_findings(tables: Tables, now: Basis, settings: EclSettings) -> Iterator[Note]:
    weighted, flags = tables["ecl"].filter(scenario=WEIGHTED), tables["ecl_flags"]
    if unmeasured := weighted["unmeasured_operations"].sum():
        causes = [WORDS[flag].text for flag in UNMEASURED if WORDS[flag] in flags["flag"]]
        exposure = weighted["unmeasured_exposure"].sum()
        words = _UNMEASURED.format(operations=unmeasured, exposure=exposure, causes=joined(causes))
        yield Note("action", words)
    whole = weighted.select(pl.col("ecl", "exposure").sum()).row(0, named=True)
    reservations = list(_reservations(flags, whole, settings))
    levels = {note.level for note in reservations} | ({"action"} if unmeasured else set())
    if now.scale and not now.scenarios:
        levels.add("action")
        reservations.append(Note("action", _NO_SCENARIOS))
    doubt: Level = "inconclusive" if "inconclusive" in levels else "passed"
    level: Level = "action" if "action" in levels else doubt
    headline = _SOUND if level == "passed" else _IN_DOUBT
    yield Note(level, headline.format(month=month_name(now.month), least=_MATERIAL, **whole))
    yield from reservations
    if (withheld := float(tables["ecl_correction"]["withheld"].sum())) > 0:
        yield Note("info", _WITHHELD.format(amount=withheld))
    if isinstance(settings.lgd, dict) and (unused := set(settings.lgd) - set(weighted["segment"])):
        yield Note("warning", _UNUSED_LGD.format(names=", ".join(sorted(unused))))


def comparison_findings(tables: Tables, now: Basis, earlier: Earlier) -> Iterator[Note]:
    if earlier.month is None:
        yield Note("info", _FIRST_MONTH)
        return
    month = month_name(earlier.month)
    if earlier.error:
        yield Note("warning", _NO_COMPARISON.format(month=month, error=earlier.error))
        return
    if amount := tables["ecl_movement"]["other_unmeasured"].sum():
        yield Note("warning", _MEASURED_ONCE.format(amount=amount, month=month))
    if now.scenarios and not earlier.tables("scenarios"):
        yield Note("warning", _NEW_SCENARIOS.format(month=month))


def _reservations(
    flags: pl.DataFrame, whole: Mapping[str, float], settings: EclSettings
) -> Iterator[Note]:
    for flag, (level, words) in _FLAGGED.items():
        if (rows := flags.filter(flag=WORDS[flag])).height:
            sums = rows.select(pl.col("operations", "exposure", "ecl").sum()).row(0, named=True)
            shares = {key: sums[key] / total if total else 0 for key, total in whole.items()}
            limits = {"life": settings.default_life_months, "enough": ENOUGH_ELIGIBLE}
            text = words.format(**sums, **limits, share=shares["ecl"])
            yield Note(level if max(shares.values()) >= _MATERIAL else "warning", text)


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
_FLAGGED: dict[Flag, tuple[Level, Text]] = {
    Flag.REJECTED: (
        "action",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on PD curves that the backtest "
            "rejected.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em curvas de PD rejeitadas no "
            "backtesting.",
        ),
    ),
    Flag.LEVEL: (
        "action",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on PD curves whose level is flagged.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em curvas de PD com alerta de nível.",
        ),
    ),
    Flag.UNTESTED: (
        "inconclusive",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on PD curves that have no verdict, "
            "or too few events to test.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em curvas de PD sem veredicto, ou com "
            "poucos eventos para testar.",
        ),
    ),
    Flag.THIN: (
        "inconclusive",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on curves with no age of more than "
            "{enough} eligible operations, which are held at their PD of age 1.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em curvas sem nenhuma antiguidade com "
            "mais de {enough} operações elegíveis, fixadas na PD da antiguidade 1.",
        ),
    ),
    Flag.ZERO_PD: (
        "inconclusive",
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
        "action",
        Text(
            "An exposure of {exposure:,.0f} has a blank or past maturity, and is given {life} "
            "months. Deliver the maturities, or check [ecl] default_life_months.",
            "Uma exposição de {exposure:,.0f} tem a maturidade em branco ou ultrapassada, e "
            "recebe {life} meses. Forneça as maturidades, ou reveja [ecl] default_life_months.",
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
