"""The words that the scorecard's tables store."""

import re
from typing import NamedTuple

from ...schemas.text import Term, Text


class Label(Term):
    """Labels that stand beside the user's own categories and column names."""

    MISSING = "(missing)", "(em falta)"
    OTHER = "(other)", "(outras)"
    ANY_VALUE = "(any value)", "(qualquer valor)"
    BASE = "(base)", "(base)"
    SCORE = "(score)", "(pontuação)"
    CONSTANT = "constant", "constante"
    CAPPED = "(capped at {low} and {high})", "(limitado entre {low} e {high})"


class Fate(Term):
    """What became of a row of the applications file, or of an operation that defaulted."""

    USED = "used in the scorecard", "usadas no modelo"
    NO_ID = "without an operation_id", "sem operation_id"
    NOT_BOOKED = "never on the book", "nunca estiveram na carteira"
    COPY = "a copy of another row", "cópia de outra linha"
    CONFLICT = "in several rows that differ", "em várias linhas que diferem"
    STOCK = (
        "already on the book in its first month, at an unknown age",
        "já na carteira no primeiro mês, com antiguidade desconhecida",
    )
    TOO_YOUNG = "too young to tell", "demasiado recentes para avaliar"
    BAD_LOANS = "the scorecard's bad loans", "maus créditos do modelo de scoring"
    TRAINING = "used for training", "usados no treino"
    TESTING = "used for testing", "usados no teste"
    NO_APPLICATION = "not in the file of applications", "ausentes do ficheiro de propostas"
    AFTER_CUTOFF = (
        "first in default after the cut-off, where outcomes stop",
        "primeiro incumprimento após a data de corte, onde param os desfechos",
    )
    AFTER_WINDOW = (
        "first in default after outcome_months, so counted as good",
        "primeiro incumprimento após outcome_months, pelo que contam como bons",
    )
    STRADDLING = (
        "in the test months, with an obligor or profile seen in training",
        "nos meses de teste, com devedor ou perfil já visto no treino",
    )


class Status(Term):
    """What became of a column, and the steps that decided it."""

    SELECTED = "selected", "selecionada"
    NOT_SELECTED = "not selected", "não selecionada"
    LEFT_OUT = "left out", "excluída"
    ADD = "add", "entra"
    REMOVE = "remove", "sai"


class Reason(Term):
    """Why a column is left out."""

    EXCLUDED = "excluded in the settings", "excluída nas definições"
    TARGET = "it is the target", "é a variável a explicar"
    TIME = "it dates the application", "é a data da proposta"
    AFTERWARDS = "it is learnt after the application", "só é conhecida depois da proposta"
    IDENTIFIER = "it looks like an identifier", "parece um identificador"
    DATE = "it holds dates", "contém datas"
    MIXED = "it mixes numbers with text such as {detail}", "mistura números com texto como {detail}"
    ONE_VALUE = "it is constant", "é constante"
    FLAT = (
        "it tells no training rows apart once rare values are merged",
        "não distingue as linhas de treino depois de agrupados os valores raros",
    )
    COLLINEAR = "it is collinear with {detail}", "é colinear com {detail}"
    SEPARATES = (
        "it separates good from bad loans, so it may have been recorded after the outcome",
        "separa os bons dos maus créditos, pelo que pode ter sido registada depois do desfecho",
    )


class Band(Term):
    """The decisions, from the lowest PD to the highest."""

    APPROVE = "approve", "aprovar"
    REFER = "refer", "analisar"
    DECLINE = "decline", "recusar"


class Rule(Term):
    """Where a threshold comes from."""

    SET = "set", "definido"
    SUGGESTED = "suggested", "sugerido"


class Reading(Term):
    """What an AUC or a stability index means, or why it cannot be read."""

    EXCELLENT = "excellent", "excelente"
    GOOD = "good", "boa"
    ACCEPTABLE = "acceptable", "aceitável"
    LOW = "low", "baixa"
    ONE_KIND = "the sample lacks good or bad loans", "a amostra não tem bons ou maus créditos"
    SHIFTED = "shifted", "deslocada"
    DRIFTING = "drifting", "em deriva"
    STABLE = "stable", "estável"
    TOO_FEW_ROWS = "too few rows to read", "linhas insuficientes para interpretar"


class Omission(NamedTuple):
    """A reason, with the value or the other columns that it names."""

    reason: Reason
    detail: str | None = None

    @property
    def text(self) -> Text:
        return self.reason.text.format(detail=self.detail)


# A model file holds a bin's label alone, so those made here are known by their spelling.
LABELS = {label.value: label.text for label in Label if label not in (Label.CONSTANT, Label.CAPPED)}
_NUMBER = r"-?[\d.]+(e[-+]?\d+)?"
RANGE = re.compile(rf"(<|>=) {_NUMBER}|\[{_NUMBER}, {_NUMBER}\)")
CAP = re.compile(rf"\(capped at (?P<low>{_NUMBER}) and (?P<high>{_NUMBER})\)")

# Each reading holds from its number up.
AUC_READINGS = {0.9: Reading.EXCELLENT, 0.8: Reading.GOOD, 0.7: Reading.ACCEPTABLE, 0: Reading.LOW}
PSI_READINGS = {0.25: Reading.SHIFTED, 0.10: Reading.DRIFTING, 0: Reading.STABLE}
