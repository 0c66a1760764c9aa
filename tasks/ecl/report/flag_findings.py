"""What each flag means for the provision."""

from collections.abc import Iterator, Mapping

import polars as pl

from ....schemas.settings import EclSettings
from ....schemas.text import Text
from ...runtime.handover import Level, Note, Stake
from ..curves import ENOUGH_ELIGIBLE
from ..flags import WORDS, Flag

# A flag on less than this share of both the loss and the exposure stays out of the summary.
MATERIAL = 0.01


def flag_findings(
    flags: pl.DataFrame, whole: Mapping[str, float], settings: EclSettings
) -> Iterator[Note]:
    amounts = pl.col("operations", "exposure", "undrawn", "ecl").sum()
    for flag, (level, words) in _FLAGGED.items():
        if (rows := flags.filter(flag=WORDS[flag])).height:
            sums = rows.select(amounts).row(0, named=True)
            share = sums["ecl"] / whole["ecl"] if whole["ecl"] else 0
            touched = sums["undrawn" if flag is Flag.NO_CCF else "exposure"]
            material = share >= MATERIAL or 0 < touched >= MATERIAL * whole["exposure"]
            limits = {"life": settings.default_life_months, "enough": ENOUGH_ELIGIBLE}
            yield Note(
                level if material else "warning",
                words.format(**sums, **limits, share=share),
                stake=Stake(sums["ecl"], sums["exposure"]),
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
    Flag.MODEL_LOW: (
        "action",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on segments where the PD model "
            "expected too few defaults in its backtest.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em segmentos onde o modelo de PD "
            "previu incumprimentos a menos no backtesting.",
        ),
    ),
    Flag.MODEL_HIGH: (
        "action",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on segments where the PD model "
            "expected too many defaults in its backtest.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em segmentos onde o modelo de PD "
            "previu incumprimentos a mais no backtesting.",
        ),
    ),
    Flag.MODEL_UNTESTED: (
        "inconclusive",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on segments with too little history "
            "or too few defaults to prove the PD model.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em segmentos sem histórico ou "
            "incumprimentos suficientes para comprovar o modelo de PD.",
        ),
    ),
    Flag.PRUDENT_PD: (
        "inconclusive",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on prudent PDs, for want of defaults "
            "to estimate them from.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em PD prudentes, por falta de "
            "incumprimentos para as estimar.",
        ),
    ),
    Flag.IGNORES_ARREARS: (
        "action",
        Text(
            "An exposure of {exposure:,.0f} is late or on watch, and has PDs that ignore how late "
            "it is. The PD model uses arrears.",
            "Uma exposição de {exposure:,.0f} está em atraso ou com indícios, e tem PD que "
            "ignoram a dimensão do atraso. O modelo de PD usa o atraso.",
        ),
    ),
    Flag.IGNORES_GRADE: (
        "action",
        Text(
            "An exposure of {exposure:,.0f} is rated, and has PDs that ignore its grades. The PD "
            "model uses them.",
            "Uma exposição de {exposure:,.0f} tem notação, e tem PD que a ignoram. O modelo de PD "
            "usa-a.",
        ),
    ),
    Flag.NO_CCF: (
        "action",
        Text(
            "Undrawn amounts of {undrawn:,.0f} have no CCF, so nothing is provided for them. Set "
            "[ecl] ccf to a fraction.",
            "Montantes não utilizados de {undrawn:,.0f} não têm CCF, pelo que ficam sem "
            "imparidade. Defina [ecl] ccf como uma fração.",
        ),
    ),
    Flag.OVER_LIMIT: (
        "action",
        Text(
            "An exposure of {exposure:,.0f} is above its limit, and has no undrawn amount "
            "(operations: {operations:,}). Check the limits.",
            "Uma exposição de {exposure:,.0f} excede o seu limite, e fica sem montante não "
            "utilizado (operações: {operations:,}). Verifique os limites.",
        ),
    ),
    Flag.LIFE_CUT: (
        "action",
        Text(
            "An exposure of {exposure:,.0f} matures after its behavioural life ends. If it is not "
            "revolving, give [ecl] behavioural_life_months by segment.",
            "Uma exposição de {exposure:,.0f} vence depois do fim da sua vida comportamental. Se "
            "não for renovável, indique [ecl] behavioural_life_months por segmento.",
        ),
    ),
    Flag.NO_WORKOUTS: (
        "action",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) uses the LGD of the extract, because none "
            "could be estimated from recoveries.",
            "{ecl:,.0f} da imparidade ({share:.0%}) usa a LGD do extrato, porque não foi possível "
            "estimá-la das recuperações.",
        ),
    ),
    Flag.WEAK_LGD: (
        "inconclusive",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on LGD estimates that are flagged as "
            "weak or bounded.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em estimativas de LGD assinaladas "
            "como frágeis ou limitadas.",
        ),
    ),
    Flag.WEAK_CCF: (
        "inconclusive",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) rests on CCF estimates that are flagged as "
            "weak or bounded.",
            "{ecl:,.0f} da imparidade ({share:.0%}) assenta em estimativas de CCF assinaladas "
            "como frágeis ou limitadas.",
        ),
    ),
    Flag.DEFAULT_UNDATED: (
        "inconclusive",
        Text(
            "{ecl:,.0f} of the provision ({share:.0%}) is on operations already in default when "
            "first seen, whose months in default, and so whose LGD, may be understated.",
            "{ecl:,.0f} da imparidade ({share:.0%}) respeita a operações já em incumprimento na "
            "primeira observação, cujos meses em incumprimento, e portanto a LGD, podem estar "
            "subestimados.",
        ),
    ),
    Flag.ORIGINATED_LATER: (
        "action",
        Text(
            "An exposure of {exposure:,.0f} has an origination month after the month reported, "
            "and is measured all the same (operations: {operations:,}). Correct "
            "origination_month.",
            "Uma exposição de {exposure:,.0f} tem um mês de concessão posterior ao mês reportado, "
            "e é medida na mesma (operações: {operations:,}). Corrija origination_month.",
        ),
    ),
    Flag.ORIGINATION_UNPLACED: (
        "action",
        Text(
            "An exposure of {exposure:,.0f} has an origination rating that is not on the scale, "
            "so the first grade seen stands for it.",
            "Uma exposição de {exposure:,.0f} tem uma notação de origem fora da escala, pelo que "
            "vale a primeira notação observada.",
        ),
    ),
}
