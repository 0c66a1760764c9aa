"""What an operation's loss rests on, or lacks. SQL carries a set of these as one integer."""

from enum import IntFlag, auto

from ...schemas.text import term


class Flag(IntFlag):
    NO_CURVE = auto()
    NO_LGD = auto()
    NO_EXPOSURE = auto()
    REJECTED = auto()
    LEVEL = auto()
    UNTESTED = auto()
    THIN = auto()
    WITHHELD = auto()
    ZERO_PD = auto()
    CREDIT_BALANCE = auto()
    LIFE_ASSUMED = auto()
    LIFE_CAPPED = auto()


UNMEASURED = Flag.NO_CURVE | Flag.NO_LGD | Flag.NO_EXPOSURE

WORDS = {
    Flag.NO_CURVE: term("no PD curve", "sem curva de PD"),
    Flag.NO_LGD: term("no LGD", "sem LGD"),
    Flag.NO_EXPOSURE: term("no exposure", "sem exposição"),
    Flag.REJECTED: term("rejected curve", "curva rejeitada"),
    Flag.LEVEL: term("level-flagged curve", "curva com alerta de nível"),
    Flag.UNTESTED: term("curve not backtested", "curva sem backtesting"),
    Flag.THIN: term("thin curve held at age 1", "curva escassa, fixada na antiguidade 1"),
    Flag.WITHHELD: term("lower PD withheld", "PD mais baixa não aplicada"),
    Flag.ZERO_PD: term("PD of zero in the first months", "PD nula nos primeiros meses"),
    Flag.CREDIT_BALANCE: term("negative exposure", "exposição negativa"),
    Flag.LIFE_ASSUMED: term("blank or past maturity", "maturidade em branco ou ultrapassada"),
    Flag.LIFE_CAPPED: term("maturity beyond 100 years", "maturidade superior a 100 anos"),
}


def spelled(flags: int) -> str | None:
    return "; ".join(WORDS[flag].en for flag in Flag(flags)) or None
