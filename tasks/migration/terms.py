"""The wording that migration's tables store."""

from ...schemas.text import Term, Text


class Reason(Term):
    """Why a grade has no estimate, or what to bear in mind about the one it has."""

    NOBODY = "nobody held this grade", "ninguém teve esta classe"
    NO_PERIOD = (
        "the history has no whole period of this length",
        "o histórico não tem nenhum período completo com esta duração",
    )
    NO_DEFAULTS = "no default was seen", "não se observou nenhum incumprimento"
    NONE_IN_COHORT = (
        "every default fell outside the cohorts",
        "todos os incumprimentos ficaram fora das coortes",
    )
    DEAD_END = (
        "some reach a grade that nobody held, and are taken to stay there",
        "alguns chegam a uma classe que ninguém teve, e assume-se que lá ficam",
    )
    NOT_CONVERGED = "the estimate has not converged", "a estimativa não convergiu"
    NO_BAND = (
        "no band has real eigenvalues, so all draws are used",
        "nenhuma banda tem valores próprios reais, pelo que se usam todas as extrações",
    )


class Obstacle(Term):
    """Why a matrix has no exact generator."""

    NOT_POSITIVE = "the determinant is not positive", "o determinante não é positivo"
    ABOVE_DIAGONAL = (
        "the determinant exceeds the product of the diagonal",
        "o determinante excede o produto da diagonal",
    )
    REACHABLE_ZERO = (
        "a reachable grade has probability zero",
        "uma classe alcançável tem probabilidade zero",
    )
    NO_LOGARITHM = "the logarithm is not real", "o logaritmo não é real"
    NEGATIVE = "the logarithm has negative rates", "o logaritmo tem taxas negativas"


class Count(Term):
    """The counts that `migration_defaults` accounts for."""

    BY_STEPS = "duration, em, bayes and monotone", "duração, EM, Bayes e monótono"
    COHORT = "cohort over {months:d} months", "coortes a {months:d} meses"
    WITH_CURES = (
        "cohort with cures over {months:d} months",
        "coortes com regularizações a {months:d} meses",
    )


def cohort_count(months: int, absorbing: bool) -> Text:
    return (Count.COHORT if absorbing else Count.WITH_CURES).text.format(months=months)
