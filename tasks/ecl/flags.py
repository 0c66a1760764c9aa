"""What an operation's loss rests on, or lacks. A set of these is one integer."""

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
    MODEL_LOW = auto()
    MODEL_HIGH = auto()
    MODEL_UNTESTED = auto()
    PRUDENT_PD = auto()
    IGNORES_ARREARS = auto()
    IGNORES_GRADE = auto()
    NO_CCF = auto()
    OVER_LIMIT = auto()
    LIFE_CUT = auto()
    NO_WORKOUTS = auto()
    WEAK_LGD = auto()
    WEAK_CCF = auto()
    DEFAULT_UNDATED = auto()
    ORIGINATED_LATER = auto()
    ORIGINATION_UNPLACED = auto()


UNMEASURED = Flag.NO_CURVE | Flag.NO_LGD | Flag.NO_EXPOSURE
WORDS = {flag: FlagWords[str(flag.name)] for flag in Flag}


def spelled(flags: int) -> str | None:
    return "; ".join(WORDS[flag] for flag in Flag(flags)) or None
