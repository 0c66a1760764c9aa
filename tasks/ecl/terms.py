"""The wording that the expected-loss tables store."""

from ...schemas.text import Term


class FlagWords(Term):
    """The words for the `Flag` of the same name."""

    NO_CURVE = "no PD curve", "sem curva de PD"
    NO_LGD = "no LGD", "sem LGD"
    NO_EXPOSURE = "no exposure", "sem exposição"
    REJECTED = "rejected curve", "curva rejeitada"
    LEVEL = "level-flagged curve", "curva com alerta de nível"
    UNTESTED = "curve not backtested", "curva sem backtesting"
    THIN = "thin curve held at age 1", "curva escassa, fixada na antiguidade 1"
    WITHHELD = "lower PD withheld", "PD mais baixa não aplicada"
    ZERO_PD = "PD of zero in the first months", "PD nula nos primeiros meses"
    CREDIT_BALANCE = "negative exposure", "exposição negativa"
    LIFE_ASSUMED = "blank or past maturity", "maturidade em branco ou ultrapassada"
    LIFE_CAPPED = "maturity beyond 100 years", "maturidade superior a 100 anos"


class PdSource(Term):
    """Where an operation's PDs came from."""

    DEFAULT = "default", "incumprimento"
    CURVES = "curves", "curvas"
    SCENARIOS = "scenarios", "cenários"


class Account(Term):
    """The count that the account of defaults is of, and its reason for those that it uses."""

    PROVISION = "provision", "imparidade"
    IN_STAGE_3 = "measured in stage 3", "medidos no estágio 3"
