"""The words that the curves' tables hold, with their Portuguese."""

from ...schemas.text import Text, term

CURVE_NAMES = {
    "performing_to_watch": Text("Performing to watch", "Regular para indícios"),
    "performing_to_default": Text("Performing to default", "Regular para incumprimento"),
    "watch_to_default": Text("Watch to default", "Indícios para incumprimento"),
}
METHOD_NAMES = {
    "estimated": Text("Estimate", "Estimativa"),
    "scalar": Text("Scalar correction", "Correção escalar"),
    "likelihood": Text("Likelihood refit", "Recalibração por verosimilhança"),
    "challenger": Text("Challenger", "Estimador alternativo"),
    "supplied": Text("Curve in force", "Curva em vigor"),
}
READING_NAMES = {
    "in line": Text("in line", "em linha"),
    "slightly under": Text("slightly under", "ligeiramente subestimada"),
    "under": Text("under", "subestimada"),
    "over": Text("over", "sobrestimada"),
    "unclear": Text("unclear", "inconclusiva"),
}
# What a column may be called in a user's file.
HEADERS = {
    "segment": ("segment", "segmento"),
    "curve": ("curve", "curva"),
    "age": ("age", "antiguidade"),
    "eligible": ("eligible", "elegiveis"),
    "events": ("events", "eventos"),
    "hazard": ("hazard", "taxa_de_risco"),
    "at_risk": ("at_risk", "em_risco"),
    "annual_pd": ("annual_pd", "pd_anual"),
}

UNDER = term("underestimated", "subestimada")
SLIGHTLY_UNDER = term("slightly underestimated", "ligeiramente subestimada")
OVER = term("overestimated", "sobrestimada")
FAILS_CHI2 = term("too few pass chi-square", "poucas operações passam o qui-quadrado")
FAILS_BINOMIAL = term(
    "too few pass the binomial tests", "poucas operações passam os testes binomiais"
)
BINOMIAL_ALONE = term(
    "judged by the binomial tests alone, as the ages are too small for chi-square",
    "avaliada só pelos testes binomiais, pois há poucas operações por antiguidade para o "
    "qui-quadrado",
)
NOBODY_ELIGIBLE = term("nobody eligible at the cut-off", "sem operações elegíveis na data de corte")
PENDING = term(
    "pending: the observation period has not all arrived",
    "pendente: o período de observação ainda não está completo",
)
FEW_EVENTS = term(
    "no curve: too few events ({events:d}, and min_events is {needed:d})",
    "sem curva: poucos eventos ({events}, e min_events é {needed})",
)
FEW_AGES = term(
    "no curve: fewer than 3 ages to fit", "sem curva: menos de 3 antiguidades para ajustar"
)

NO_HAZARDS = term("no hazards to scale", "sem taxas de risco para escalar")
NO_EARLY_AGE = term(
    "no age up to 12 is outside its interval", "nenhuma antiguidade até 12 está fora do intervalo"
)
ZERO_BOUNDS = term("the bounds sum to zero", "os limites somam zero")
OUT_OF_RANGE = term(
    "the scaled hazards would leave (0, 1)", "as taxas de risco escaladas sairiam de (0, 1)"
)
NO_CHANGE = term("scaling would change nothing", "escalar não alteraria nada")
LAST_ROUND = term("max_iterations reached", "atingido max_iterations")
NO_REFIT = term(
    "too few observed events or ages to refit",
    "poucos eventos observados ou antiguidades para recalibrar",
)
