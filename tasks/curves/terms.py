"""The wording that the curves' tables hold."""

from dataclasses import astuple

from ...schemas.text import Term


class CurveName(Term):
    """Each member is named after its value in column `curve`."""

    PERFORMING_TO_WATCH = "Performing to watch", "Regular para indícios"
    PERFORMING_TO_DEFAULT = "Performing to default", "Regular para incumprimento"
    WATCH_TO_DEFAULT = "Watch to default", "Indícios para incumprimento"


CURVE_NAMES = {curve.name.lower(): curve.text for curve in CurveName}


class Reason(Term):
    """Why a curve is rejected or has no verdict, and which way its level is off."""

    UNDER = "underestimated", "subestimada"
    SLIGHTLY_UNDER = "slightly underestimated", "ligeiramente subestimada"
    OVER = "overestimated", "sobrestimada"
    FAILS_CHI2 = "too few pass chi-square", "poucas operações passam o qui-quadrado"
    FAILS_BINOMIAL = (
        "too few pass the binomial tests",
        "poucas operações passam os testes binomiais",
    )
    BINOMIAL_ALONE = (
        "judged by the binomial tests alone, as the ages are too small for chi-square",
        "avaliada só pelos testes binomiais, pois há poucas operações por antiguidade para o "
        "qui-quadrado",
    )
    NOBODY_ELIGIBLE = ("nobody eligible at the cut-off", "sem operações elegíveis na data de corte")
    PENDING = (
        "pending: the observation period has not all arrived",
        "pendente: o período de observação ainda não está completo",
    )
    FEW_EVENTS = (
        "no curve: too few events ({events:d}, and min_events is {needed:d})",
        "sem curva: poucos eventos ({events}, e min_events é {needed})",
    )
    FEW_COHORTS = (
        "no curve: the window's own cohorts have too few events or ages",
        "sem curva: as coortes da janela têm poucos eventos ou antiguidades",
    )
    FEW_AGES = (
        "no curve: fewer than 3 ages to fit",
        "sem curva: menos de 3 antiguidades para ajustar",
    )


class Stop(Term):
    """Why a correction went no further."""

    NO_HAZARDS = "no hazards to scale", "sem taxas de risco para escalar"
    NO_EARLY_AGE = (
        "no age up to 12 is outside its interval",
        "nenhuma antiguidade até 12 está fora do intervalo",
    )
    ZERO_BOUNDS = "the bounds sum to zero", "os limites somam zero"
    OUT_OF_RANGE = (
        "the scaled hazards would leave (0, 1)",
        "as taxas de risco escaladas sairiam de (0, 1)",
    )
    NO_CHANGE = "scaling would change nothing", "escalar não alteraria nada"
    LAST_ROUND = "max_iterations reached", "atingido max_iterations"
    NO_REFIT = (
        "too few observed events or ages to refit",
        "poucos eventos observados ou antiguidades para recalibrar",
    )


class Cause(Term):
    """Why an estimate and its cohort differ."""

    METHOD = "method", "método"
    BOOK = "book", "carteira"
    BOTH = "method and book", "método e carteira"
    UNCLEAR = "unclear", "indeterminada"


class Eligibility(Term):
    """Why an operation at the cut-off is in the backtest, or is not."""

    FIRST_PERFORMING = (
        "performing when first seen in the window",
        "regulares na primeira observação da janela",
    )
    FIRST_WATCH = (
        "on watch when first seen in the window",
        "com indícios na primeira observação da janela",
    )
    FIRST_DEFAULT = (
        "in default when first seen in the window",
        "em incumprimento na primeira observação da janela",
    )
    IN_DEFAULT = "in default at the cut-off", "em incumprimento na data de corte"


class Fate(Term):
    """What became of a default, in the order of table `curve_defaults`."""

    LIFE_TABLE = "in the estimate", "na estimativa"
    BACKTEST = "in the backtest", "no backtest"
    FIRST_WATCH = astuple(Eligibility.FIRST_WATCH.text)
    FIRST_DEFAULT = astuple(Eligibility.FIRST_DEFAULT.text)
    REPEATED = (
        "not the operation's first in the window, or in the 12 months after it",
        "não é o primeiro da operação na janela, ou nos 12 meses seguintes",
    )
    NO_WATCH = "no month on watch before it", "sem nenhum mês anterior com indícios"
    ABSENT = (
        "after the cut-off, at which the operation had no row",
        "após a data de corte, em que a operação não tinha registo",
    )
    OTHER_STATE = (
        "after the cut-off, at which the operation was not in the curve's starting state",
        "após a data de corte, em que a operação não estava no estado inicial da curva",
    )
    NO_CURVE = (
        "the segment has too little data for this curve",
        "o segmento tem dados insuficientes para esta curva",
    )
    PENDING = "the backtest is pending", "o backtest está pendente"
