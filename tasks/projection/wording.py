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
