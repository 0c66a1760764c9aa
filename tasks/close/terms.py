"""The wording that the tables of the close store."""

from ...schemas.text import Term


class Cause(Term):
    """The lines of the roll-forward, in the order in which they are shown."""

    OPENING = "opening", "Saldo inicial"
    NEW_BUSINESS = "new_business", "Nova produção"
    REPAID = "repaid", "Liquidações"
    WRITTEN_OFF = "written_off", "Abates"
    STAGE_TRANSFERS = "stage_transfers", "Mudanças de estágio"
    EXPOSURE_AND_TIME = "exposure_and_time", "Exposição e tempo"
    OWN_RISK = "own_risk", "Risco próprio"
    PARAMETERS = "parameters", "Parâmetros"
    SCENARIOS = "scenarios", "Cenários"
    POLICY = "policy", "Política"
    OVERLAYS = "overlays", "Ajustamentos"
    CURRENCY = "currency", "Câmbio"
    CLOSING = "closing", "Saldo final"


MOVEMENTS = list(Cause)[1:-1]


class Source(Term):
    """Where an earlier month's figure was taken from."""

    CLOSE = "close", "fecho"
    RUN = "run", "execução"
    ESTIMATE = "estimate", "estimativa"


class Amount(Term):
    ALLOWANCE = "loss allowance", "imparidade"
    GROSS = "gross amount", "montante bruto"


class Level(Term):
    GRADE = "grade", "notação"
    PD_BAND = "PD band", "intervalo de PD"
