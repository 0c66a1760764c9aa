"""What a bank's state code means."""

from ...schemas.settings import StateSettings
from ..reading.words import STATE_NAMES, is_blank, plain, tidy

_STATES = ("performing", "watch", "default", "settled")


def state_of_code(code: str, states: StateSettings) -> str | None:
    """By `[states]`, exactly or else ignoring case and accents; failing that, by its name."""
    for spelling in (tidy, plain):
        found = [
            state for state in _STATES if spelling(code) in map(spelling, getattr(states, state))
        ]
        if len(found) == 1:
            return found[0]
    if is_blank(code) and code:
        return state_of_code("", states)
    return STATE_NAMES.get(plain(code))
