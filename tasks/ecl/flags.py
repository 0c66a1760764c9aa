"""What an operation's loss rests on, or lacks. SQL carries a set of these as one integer."""

from enum import IntFlag, auto

from .terms import FlagWords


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
WORDS = {flag: FlagWords[str(flag.name)] for flag in Flag}


def spelled(flags: int) -> str | None:
    return "; ".join(WORDS[flag] for flag in Flag(flags)) or None
