"""The words that the projection's tables store."""

from ...schemas.text import Term


class Shape(Term):
    """The form of the inflow."""

    SIGMOID = "sigmoid", "sigmoide"
    CONSTANT = "constant", "constante"
    DECLINE = "declining", "em declínio"
    RISING = "rising", "em crescimento"
    RECENT = "recent", "nível recente"
    CLOSED = "closed", "carteira fechada"


class NoSigmoid(Term):
    """Why the inflow takes another form."""

    ASKED = "chosen in the settings", "escolha feita nas definições"
    SHORT = "too few months to fit a curve", "meses insuficientes para ajustar uma curva"
    FLAT = "entries show no trend", "as entradas não mostram tendência"
    FALLING = "entries are falling", "as entradas estão a descer"
    STOPPED = "there are no new operations", "não há operações novas"
    UNIDENTIFIED = "the sigmoid is not identified", "a sigmoide não é identificável"
    DEPARTED = (
        "the latest entries depart from the earlier pattern",
        "as últimas entradas afastam-se do padrão anterior",
    )


class NoLimit(Term):
    """Why a class has no count or share in the long run."""

    NEVER_EMPTIES = "the class never empties", "a classe nunca se esvazia"
    UNBOUNDED = "entries show no limit yet", "as entradas ainda não mostram limite"
    NO_TOTAL = "another class has no limit", "outra classe não tem limite"
    RUNS_OFF = "the book runs off", "a carteira extingue-se"
    THIN = "too few moves out of a class", "poucas saídas de uma classe"
    UNSETTLED = "the form of the entries is in doubt", "a forma das entradas é duvidosa"


class Rolls(Term):
    """The count that uses defaults, and the move out of the book."""

    ROLL_RATES = "roll rates", "taxas de transição"
    EXIT = "exit", "saída"


class Fate(Term):
    """What became of a default."""

    ROLLED = "rolled into a class in default", "transitou para uma classe em incumprimento"
    BRIDGED = (
        "rolled into one on returning from a gap",
        "transitou para uma ao regressar de uma falha",
    )
    STOCK = (
        "in default in the first month, so part of the opening book",
        "em incumprimento no primeiro mês, pelo que integra a carteira inicial",
    )
    ENTERED = (
        "in default when first seen, so counted as an entry",
        "em incumprimento quando surge, pelo que conta como entrada",
    )
    EARLY = "before [projection] window_months", "anterior a [projection] window_months"
    OTHER_CLASS = (
        "in default while in a class that is not",
        "em incumprimento numa classe que não o é",
    )
