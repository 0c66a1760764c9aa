"""The wording that the macro tables store, apart from the statistics so the report needs none."""

from ...schemas.text import term


def first_few(periods: list[str]) -> str:
    return ", ".join(periods[:4]) + ("…" if len(periods) > 4 else "")


COUNTS = term("Z and the pooled matrix", "Z e a matriz agregada")

# Why a period has no Z.
UNBOUNDED = term(
    "unbounded: all ended at the same extreme", "ilimitado: todos terminaram no mesmo extremo"
)
NOBODY = term("no rated obligors", "sem devedores com notação")

# Why a variable was kept, or not.
CORRELATED = term("correlated with Z", "correlacionada com Z")
STRONGEST = term("the strongest, though weak", "a mais forte, embora fraca")
REQUIRED = term("required by the settings", "exigida pelas definições")
WEAK = term("correlation too weak", "correlação demasiado fraca")
SHORT = term("too few periods", "poucos períodos")
FLAT = term("does not vary", "não varia")
UNLISTED = term("not among the terms set", "fora dos termos definidos")
EXPLAINED = term("the series explained", "a série explicada")

# The steps of selection.
GENERAL = term("general model", "modelo geral")
SMALLER = term("smaller general model", "modelo geral reduzido")
FIXED = term("fixed by the settings", "fixado pelas definições")
DROP_OWN_LAG = term("drop the lag of Z (t-test)", "retirar o desfasamento de Z (teste t)")
DROP_LONGEST = term("drop the longest lags (F-test)", "retirar os maiores desfasamentos (teste F)")
DROP_TERM = term("drop one term (t-test)", "retirar um termo (teste t)")
KEEP_OWN_LAG = term("keep the lag of Z (t-test)", "manter o desfasamento de Z (teste t)")
KEEP_LONGEST = term("keep the longest lags (F-test)", "manter os maiores desfasamentos (teste F)")
KEEP_LAST = term("keep the last macro term regardless", "manter ainda assim o último termo macro")
REFIT = term("refit on every usable period", "reestimar com todos os períodos utilizáveis")
REWRITE = term("rewrite as change and level", "reescrever em variação e nível")

# The specification tests.
BREUSCH_GODFREY = term("Breusch-Godfrey", "Breusch-Godfrey")
DURBIN_WATSON = term("Durbin-Watson", "Durbin-Watson")
RESET = term("RESET", "RESET")
OVERALL_F = term("overall F", "F global")
BESIDE_LAG = term("invalid beside a lag of Z", "inválido com um desfasamento de Z")
UNDEFINED = term("not defined for this model", "não definido para este modelo")

# The forecasts compared out of sample.
MODEL = term("the model", "o modelo")
NO_CHANGE = term("Z stays as it is", "Z mantém-se")
ZERO = term("Z is zero", "Z é zero")

# Where a scenario came from.
GIVEN = term("forecast file", "ficheiro de previsões")
HELD = term("last values held", "últimos valores mantidos")
SHOCKED = term("base, shocked", "base, com choque")

# Remarks on the PD curves.
GRADES_CROSS = term("grades cross", "as classes cruzam-se")
OUT_OF_ORDER = term("scenarios out of order", "cenários fora de ordem")
NOBODY_HELD = term("nobody held the grade", "ninguém teve esta classe")
