"""The wording that the static pool's tables store."""

from ...schemas.text import Term


class Reason(Term):
    """Why a figure is missing, or a portfolio is not eligible as collateral."""

    NOBODY = "no obligors", "sem devedores"
    NO_PD = "no PD is assigned", "sem PD atribuída"
    NO_AUC = "the AUC needs defaults and survivors", "a AUC requer incumprimentos e sobreviventes"
    NO_ERROR = "too few or too alike for a test of the AUC", "casos insuficientes para testar a AUC"
    NO_DOWNGRADES = "no downgrades", "sem descidas de classe"
    NO_UPGRADES = "no upgrades", "sem subidas de classe"
    NONE_LEFT = "nobody was rated at the end", "ninguém tinha notação no fim"
    ONE_GRADE = "the scale has one grade", "a escala tem uma só classe"
    NONE_ELIGIBLE = "no operation is eligible", "nenhuma operação é elegível"
    CONCENTRATED = "the Herfindahl index is too high", "o índice de Herfindahl excede o limite"


class Fault(Term):
    """Why an operation cannot be pledged, in the order tried."""

    IN_DEFAULT = "the obligor is in default", "o devedor está em incumprimento"
    UNRATED = "no rating", "sem notação"
    UNAPPROVED = "the model is not approved", "o modelo não está aprovado"
    NO_PORTFOLIO = (
        "no portfolio takes its purpose and segment",
        "nenhum portefólio admite a sua finalidade e segmento",
    )
    CURRENCY = "in another currency", "noutra moeda"
    NO_EXPOSURE = "no exposure", "sem exposição"
    TOO_SMALL = "the exposure is under the minimum", "a exposição é inferior ao mínimo"


class Count(Term):
    """The counts that `pool_defaults` accounts for."""

    BY_GRADE = "tests of the grades", "testes das classes"
    BY_GROUP = "tests of the models and the pool", "testes dos modelos e da coorte"


class Fate(Term):
    """Whether a count used a default, or why it left it out."""

    USED = "in the pool", "na coorte"
    LATER = "not on the book at the start", "fora da carteira no início"
    ALREADY = "already in default at the start", "já em incumprimento no início"
    UNRATED = "no rating at the start", "sem notação no início"
    MOVED = "moved to another model first", "mudou antes de modelo"
    CURED = "cured by the end of the year", "curado até ao fim do ano"
    PROCEDURAL = "in a procedural grade at the start", "numa classe procedimental no início"


class Key(Term):
    """A group that the extract gives no name."""

    NO_MODEL = "(no model)", "(sem modelo)"
    NO_PORTFOLIO = "(no portfolio)", "(sem portefólio)"
