"""The words that the projection's tables store, with their Portuguese for the report."""

from ...schemas.text import term

# Forms of the inflow, and why one is used instead of the sigmoid.
SIGMOID = term("sigmoid", "sigmoide")
CONSTANT = term("constant", "constante")
DECLINE = term("declining", "em declínio")
RISING = term("rising", "em crescimento")
RECENT = term("recent", "nível recente")
CLOSED = term("closed", "carteira fechada")
ASKED = term("chosen in the settings", "escolha feita nas definições")
SHORT = term("too few months to fit a curve", "meses insuficientes para ajustar uma curva")
FLAT = term("entries show no trend", "as entradas não mostram tendência")
FALLING = term("entries are falling", "as entradas estão a descer")
STOPPED = term("there are no new operations", "não há operações novas")
UNIDENTIFIED = term("the sigmoid is not identified", "a sigmoide não é identificável")
DEPARTED = term(
    "the latest entries depart from the earlier pattern",
    "as últimas entradas afastam-se do padrão anterior",
)

# Roll rates and the long run.
EXIT = term("exit", "saída")
NEVER_EMPTIES = term("the class never empties", "a classe nunca se esvazia")
UNBOUNDED = term("entries show no limit yet", "as entradas ainda não mostram limite")
NO_TOTAL = term("another class has no limit", "outra classe não tem limite")
RUNS_OFF = term("the book runs off", "a carteira extingue-se")
THIN = term("too few moves out of a class", "poucas saídas de uma classe")
UNSETTLED = term("the form of the entries is in doubt", "a forma das entradas é duvidosa")

# What became of a default.
ROLL_RATES = term("roll rates", "taxas de transição")
ROLLED = term("rolled into a class in default", "transitou para uma classe em incumprimento")
BRIDGED = term(
    "rolled into one on returning from a gap", "transitou para uma ao regressar de uma falha"
)
STOCK = term(
    "in default in the first month, so part of the opening book",
    "em incumprimento no primeiro mês, pelo que integra a carteira inicial",
)
ENTERED = term(
    "in default when first seen, so counted as an entry",
    "em incumprimento quando surge, pelo que conta como entrada",
)
EARLY = term("before [projection] window_months", "anterior a [projection] window_months")
OTHER_CLASS = term(
    "in default while in a class that is not", "em incumprimento numa classe que não o é"
)
