"""The wording that the PD model's tables store."""

from ...schemas.text import Term


class Arrears(Term):
    """Classes, mildest first. A bank's own code for watch follows `watch` and a space."""

    CURRENT = "current", "em dia"
    DAYS_1 = "1-30", "1-30"
    WATCH = "watch", "indícios"
    FORBORNE = "forborne", "reestruturada"
    DAYS_31 = "31-60", "31-60"
    DAYS_61 = "61-90", "61-90"
    DAYS_91 = "over 90", "mais de 90"


class Exit(Term):
    """Moves that are not to a class."""

    DEFAULT = "default", "incumprimento"
    LEAVE = "leave", "saída"


class History(Term):
    """In the order of the codes of the SQL. An operation's history only ever moves down."""

    NEW = "new", "nova"
    UNKNOWN = "unknown age", "antiguidade desconhecida"
    BEHIND = "has been behind", "já esteve em atraso"
    SEASONED = "behind after three years", "em atraso após três anos"
    DEFAULTED = "has defaulted", "já esteve em incumprimento"


class Flag(Term):
    """Why a PD is prudent rather than estimated."""

    THIN_BOOK = "prudent PD: few defaults", "PD prudente: poucos incumprimentos"
    THIN_SEGMENT = "prudent PD: thin segment", "PD prudente: segmento escasso"
    THIN_CLASS = "prudent PD: class seldom seen", "PD prudente: classe pouco observada"


class Verdict(Term):
    PASSED = "passed", "aprovado"
    INCONCLUSIVE = "inconclusive", "inconclusivo"
    UNDERESTIMATED = "underestimated", "subestimado"
    OVERESTIMATED = "overestimated", "sobrestimado"


class Predictor(Term):
    """What the backtest compares."""

    MODEL = "model", "modelo"
    GIVEN_Z = "model, told the Z that came", "modelo, sabendo o Z que ocorreu"
    CURVES = "curves", "curvas"
    GRADES = "grade PDs", "PD das notações"
    TERM_STRUCTURE = "scenario PDs", "PD dos cenários"
    LAST_YEAR = "last year's rate", "taxa do último ano"


class Level(Term):
    """How the backtest's rows are grouped."""

    TOTAL = "total", "total"
    SEGMENT = "segment", "segmento"
    CLASS = "class", "classe"
    HISTORY = "history", "historial"
    GRADE = "grade", "notação"
    DECILE = "decile", "decil"


class Account(Term):
    """The count that the account of defaults is of, and what became of each."""

    FIT = "PD model", "modelo de PD"
    USED = "a move from the delivery before", "transição desde a entrega anterior"
    ON_ARRIVAL = "in default when first seen", "em incumprimento na primeira observação"
    AFTER_A_HOLE = "the delivery before is missing", "falta a entrega anterior"
