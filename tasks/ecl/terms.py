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
    MODEL_LOW = "PD model too low out of time", "modelo de PD baixo no backtesting"
    MODEL_HIGH = "PD model too high out of time", "modelo de PD alto no backtesting"
    MODEL_UNTESTED = "PD model not proven", "modelo de PD por comprovar"
    PRUDENT_PD = "prudent PD", "PD prudente"
    IGNORES_ARREARS = "PD ignores arrears", "PD ignora o atraso"
    IGNORES_GRADE = "PD ignores grade", "PD ignora a notação"
    NO_CCF = "undrawn amount without a CCF", "montante não utilizado sem CCF"
    OVER_LIMIT = "limit below the balance", "limite inferior ao saldo"
    LIFE_CUT = "behavioural life short of maturity", "vida comportamental aquém da maturidade"
    NO_WORKOUTS = "no LGD from recoveries", "sem LGD de recuperações"
    WEAK_LGD = "weak LGD estimate", "estimativa frágil da LGD"
    WEAK_CCF = "weak CCF estimate", "estimativa frágil do CCF"
    DEFAULT_UNDATED = "in default since first seen", "em incumprimento desde a primeira observação"
    ORIGINATED_LATER = "origination after the month", "concessão posterior ao mês"
    ORIGINATION_UNPLACED = "origination rating not on the scale", "notação de origem fora da escala"


class Reason(Term):
    """Why an operation is in its stage."""

    DEFAULT = "in default", "em incumprimento"
    PROBATION = "probation after default", "período de cura após incumprimento"
    FORBORNE_PROBATION = "forborne probation", "período de cura de reestruturada"
    CONTAGION = "obligor in default", "devedor em incumprimento"
    WATCH = "on watch", "com indícios"
    WATCH_PROBATION = "probation after watch", "período de cura após indícios"
    PD_MULTIPLE = "PD risen since origination", "PD agravada desde a concessão"
    DOWNGRADE = "downgraded since origination", "notação agravada desde a concessão"
    NONE = "no significant increase in risk", "sem aumento significativo do risco"
    OVERLAY_3 = "put in stage 3 by an overlay", "posta no estágio 3 por ajustamento"
    OVERLAY_2 = "put in stage 2 by an overlay", "posta no estágio 2 por ajustamento"
    OVERLAY_1 = "put in stage 1 by an overlay", "posta no estágio 1 por ajustamento"


class Kind(Term):
    """What judgement can set, in the order applied."""

    STAGE = "stage", "estágio"
    LGD = "lgd", "lgd"
    FACTOR = "factor", "fator"
    AMOUNT = "amount", "montante"
    FLOOR = "floor", "mínimo"


class Status(Term):
    """What became of an overlay."""

    APPLIED = "applied", "aplicado"
    IN_PART = "not applied in full", "não aplicado por inteiro"
    IDLE = "changes nothing", "nada altera"
    NO_MATCH = "matches nothing", "sem correspondência"
    EXPIRED = "expired", "expirado"
    NOT_YET = "not yet in force", "ainda não vigora"


class Check(Term):
    """The measures of how well the staging works."""

    WARNED = (
        "new defaults that were in stage 2 before",
        "novos incumprimentos que estavam antes no estágio 2",
    )
    FLIPPED = "stage 2 that went back to stage 1", "estágio 2 que voltou ao estágio 1"


class PdSource(Term):
    """Where an operation's PDs came from."""

    DEFAULT = "default", "incumprimento"
    CURVES = "curves", "curvas"
    SCENARIOS = "scenarios", "cenários"
    MODEL = "model", "modelo"


class Account(Term):
    """The count that the account of defaults is of, and its reason for those that it uses."""

    PROVISION = "provision", "imparidade"
    IN_STAGE_3 = "measured in stage 3", "medidos no estágio 3"
