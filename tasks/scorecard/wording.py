"""The words that the scorecard's tables store, with their Portuguese for the report."""

import re

from ...schemas.text import term

# Labels that stand beside the user's own categories and column names.
MISSING = term("(missing)", "(em falta)")
OTHER = term("(other)", "(outras)")
ANY_VALUE = term("(any value)", "(qualquer valor)")
BASE = term("(base)", "(base)")
SCORE = term("(score)", "(pontuação)")
CONSTANT = term("constant", "constante")
LABELS = {words.en: words for words in (MISSING, OTHER, ANY_VALUE, BASE, SCORE)}
_NUMBER = r"-?[\d.]+(e[-+]?\d+)?"
RANGE = re.compile(rf"(<|>=) {_NUMBER}|\[{_NUMBER}, {_NUMBER}\)")
CAPPED = term("(capped at {low} and {high})", "(limitado entre {low} e {high})")
CAP = re.compile(rf"\(capped at {_NUMBER} and {_NUMBER}\)")

# What became of a row of the applications file.
USED = term("used in the scorecard", "usadas no modelo")
NO_ID = term("without an operation_id", "sem operation_id")
NOT_BOOKED = term("never on the book", "nunca estiveram na carteira")
COPY = term("a copy of another row", "cópia de outra linha")
CONFLICT = term("in several rows that differ", "em várias linhas que diferem")
STOCK = term(
    "already on the book in its first month, at an unknown age",
    "já na carteira no primeiro mês, com antiguidade desconhecida",
)
TOO_YOUNG = term("too young to tell", "demasiado recentes para avaliar")

# What became of an operation that defaulted, if not one of the above.
BAD_LOANS = term("the scorecard's bad loans", "maus créditos do modelo de scoring")
TRAINING = term("used for training", "usados no treino")
TESTING = term("used for testing", "usados no teste")
NO_APPLICATION = term("not in the file of applications", "ausentes do ficheiro de propostas")
AFTER_CUTOFF = term(
    "first in default after the cut-off, where outcomes stop",
    "primeiro incumprimento após a data de corte, onde param os desfechos",
)
AFTER_WINDOW = term(
    "first in default after outcome_months, so counted as good",
    "primeiro incumprimento após outcome_months, pelo que contam como bons",
)
STRADDLING = term(
    "in the test months, with an obligor or profile seen in training",
    "nos meses de teste, com devedor ou perfil já visto no treino",
)

# What became of a column.
SELECTED = term("selected", "selecionada")
NOT_SELECTED = term("not selected", "não selecionada")
LEFT_OUT = term("left out", "excluída")
ADD, REMOVE = term("add", "entra"), term("remove", "sai")

# Why a column is left out.
EXCLUDED = term("excluded in the settings", "excluída nas definições")
TARGET = term("it is the target", "é a variável a explicar")
TIME = term("it dates the application", "é a data da proposta")
AFTERWARDS = term("it is learnt after the application", "só é conhecida depois da proposta")
IDENTIFIER = term("it looks like an identifier", "parece um identificador")
DATE = term("it holds dates", "contém datas")
MIXED = term("it mixes numbers with text such as {value}", "mistura números com texto como {value}")
ONE_VALUE = term("it is constant", "é constante")
FLAT = term(
    "it tells no training rows apart once rare values are merged",
    "não distingue as linhas de treino depois de agrupados os valores raros",
)
COLLINEAR = term("it is collinear with {others}", "é colinear com {others}")
SEPARATES = term(
    "it separates good from bad loans, so it may have been recorded after the outcome",
    "separa os bons dos maus créditos, pelo que pode ter sido registada depois do desfecho",
)
# Held by the tables of runs that release 1.0 published.
TOGETHER = term(
    "together with {others} it separates good from bad loans",
    "em conjunto com {others}, separa os bons dos maus créditos",
)

# Decisions and readings. Each reading holds from its number up.
BANDS = (term("approve", "aprovar"), term("refer", "analisar"), term("decline", "recusar"))
SET, SUGGESTED = term("set", "definido"), term("suggested", "sugerido")
AUC_READINGS = (
    (0.9, term("excellent", "excelente")),
    (0.8, term("good", "boa")),
    (0.7, term("acceptable", "aceitável")),
    (0.0, term("low", "baixa")),
)
ONE_KIND = term("the sample lacks good or bad loans", "a amostra não tem bons ou maus créditos")
PSI_READINGS = (
    (0.25, term("shifted", "deslocada")),
    (0.10, term("drifting", "em deriva")),
    (0.0, term("stable", "estável")),
)
TOO_FEW_ROWS = term("too few rows to read", "linhas insuficientes para interpretar")
