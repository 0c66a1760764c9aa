"""The wording that the macro tables store."""

from ...schemas.text import Term


class Basis(Term):
    """The moves that Z is read from. With arrears, every `grade` of the tables is a class."""

    RATINGS = "ratings", "notações"
    ARREARS = "arrears", "atrasos"


class Arrears(Term):
    """Classes, mildest first. A bank's own code for watch follows `watch` and a space."""

    CURRENT = "current", "em dia"
    WATCH = "watch", "indícios"
    DAYS_1 = "1-30", "1-30"
    DAYS_31 = "31-60", "31-60"
    DAYS_61 = "61-90", "61-90"
    DAYS_91 = "over 90", "mais de 90"
    DEFAULT = "default", "incumprimento"


class Count(Term):
    """What the account of defaults is of."""

    Z = "Z and the pooled matrix", "Z e a matriz agregada"
    CLASSES = "the pooled matrix of classes", "a matriz agregada de classes de atraso"


class ClassFate(Term):
    """How the matrix of classes used a default, or why it left it out."""

    USED = (
        "counted from the class at the period's start",
        "contados a partir da classe de atraso no início do período",
    )
    LEFT_OUT = (
        "absent or in default at the period's start, repeated in it, or outside the whole periods",
        "ausentes ou em incumprimento no início do período, repetidos nele, ou fora dos períodos "
        "completos",
    )


class NoZ(Term):
    """Why a period has no Z."""

    UNBOUNDED = (
        "unbounded: all ended at the same extreme",
        "ilimitado: todos terminaram no mesmo extremo",
    )
    NOBODY = "no rated obligors", "sem devedores com notação"
    UNSEEN = (
        "no moves to compare with other periods",
        "sem transições comparáveis com as de outros períodos",
    )


class Screened(Term):
    """Why a variable was kept, or not."""

    CORRELATED = "correlated with Z", "correlacionada com Z"
    STRONGEST = "the strongest, though weak", "a mais forte, embora fraca"
    REQUIRED = "required by the settings", "exigida pelas definições"
    WEAK = "correlation too weak", "correlação demasiado fraca"
    SHORT = "too few periods", "poucos períodos"
    FLAT = "does not vary", "não varia"
    UNLISTED = "not among the terms set", "fora dos termos definidos"
    EXPLAINED = "the series explained", "a série explicada"


class Decision(Term):
    """A step of selection."""

    GENERAL = "general model", "modelo geral"
    SMALLER = "smaller general model", "modelo geral reduzido"
    FIXED = "fixed by the settings", "fixado pelas definições"
    DROP_OWN_LAG = "drop the lag of Z (t-test)", "retirar o desfasamento de Z (teste t)"
    DROP_LONGEST = "drop the longest lags (F-test)", "retirar os maiores desfasamentos (teste F)"
    DROP_TERM = "drop one term (t-test)", "retirar um termo (teste t)"
    KEEP_OWN_LAG = "keep the lag of Z (t-test)", "manter o desfasamento de Z (teste t)"
    KEEP_LONGEST = "keep the longest lags (F-test)", "manter os maiores desfasamentos (teste F)"
    KEEP_LAST = "keep the last macro term regardless", "manter ainda assim o último termo macro"
    REFIT = "refit on every usable period", "reestimar com todos os períodos utilizáveis"
    REWRITE = "rewrite as change and level", "reescrever em variação e nível"


class Diagnostic(Term):
    """A specification test."""

    BREUSCH_GODFREY = "Breusch-Godfrey", "Breusch-Godfrey"
    DURBIN_WATSON = "Durbin-Watson", "Durbin-Watson"
    RESET = "RESET", "RESET"
    OVERALL_F = "overall F", "F global"


class Caveat(Term):
    """Why a specification test is missing or invalid."""

    BESIDE_LAG = "invalid beside a lag of Z", "inválido com um desfasamento de Z"
    UNDEFINED = "not defined for this model", "não definido para este modelo"


class Forecaster(Term):
    """The forecasts compared out of sample."""

    MODEL = "the model", "o modelo"
    NO_CHANGE = "Z stays as it is", "Z mantém-se"
    ZERO = "Z is zero", "Z é zero"


class Source(Term):
    """Where a scenario came from."""

    GIVEN = "forecast file", "ficheiro de previsões"
    HELD = "last values held", "últimos valores mantidos"
    SHOCKED = "base, shocked", "base, com choque"


class Remark(Term):
    """What is amiss with a PD curve."""

    GRADES_CROSS = "grades cross", "as classes cruzam-se"
    OUT_OF_ORDER = "scenarios out of order", "cenários fora de ordem"
    NOBODY_HELD = "nobody held the grade", "ninguém teve esta classe"
