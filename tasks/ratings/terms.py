"""The wording that accounts of defaults store."""

from ...schemas.text import Term


class DefaultFate(Term):
    """How a count used a default, or why it left it out. A name is the fate that the SQL gives."""

    GRADED = (
        "counted from the grade at the period's start",
        "contados a partir da classe no início do período",
    )
    CARRIED = (
        "counted from the last known grade, after months unrated or missing",
        "contados a partir da última classe conhecida, após meses sem notação ou em falta",
    )
    NEVER_RATED = (
        "never rated up to the period's start",
        "nunca tiveram notação até ao início do período",
    )
    UNRATED = (
        "no grade to count from at the period's start",
        "sem classe de partida no início do período",
    )
    ABSENT = "not on the book at the period's start", "fora da carteira no início do período"
    IN_DEFAULT = (
        "already in default at the period's start",
        "já em incumprimento no início do período",
    )
    REPEATED = (
        "not the obligor's first default in the period",
        "não é o primeiro incumprimento do devedor no período",
    )
    CURED = "cured by the period's end", "regularizados até ao fim do período"
    OUTSIDE = "outside the whole periods", "fora dos períodos completos"


class ScoreCount(Term):
    """The count that `score_defaults` accounts for."""

    BY_SCORE = "default rates by score", "taxas de incumprimento por pontuação"
