"""What a bank's state code or closing code means."""

import re
from collections.abc import Mapping, Sequence

from ...schemas.settings import StateSettings
from ..reading.words import is_blank, plain, tidy

_NAMES = {
    **dict.fromkeys(("performing", "regular"), "performing"),
    **dict.fromkeys(("watch", "indicios", "com indicios"), "watch"),
    **dict.fromkeys(("default", "defaulted", "incumprimento", "em incumprimento"), "default"),
    **dict.fromkeys(("settled", "liquidado", "liquidada"), "settled"),
}

_STATES = ("performing", "watch", "default", "settled")
_RANGE = re.compile(r"(-?\d+) ?(?:-|\.\.) ?(-?\d+)")


def state_of_code(code: str, states: StateSettings) -> str | None:
    """By `[states]`; failing that, by its name."""
    if found := _listed(code, {state: getattr(states, state) for state in _STATES}):
        return found
    if is_blank(code) and code:
        return state_of_code("", states)
    return _NAMES.get(plain(code))


def state_on_closing(code: str, settled: Sequence[str], default: Sequence[str]) -> str | None:
    return _listed(code, {"settled": settled, "default": default})


def _listed(code: str, lists: Mapping[str, Sequence[str]]) -> str | None:
    """The one list that has the code exactly; else but for case and accents; else as a number."""
    tests = (
        lambda listed: tidy(listed) == tidy(code),
        lambda listed: plain(listed) == plain(code),
        lambda listed: _covers(tidy(listed), tidy(code)),
    )
    for matches in tests:
        if len(found := [state for state, codes in lists.items() if any(map(matches, codes))]) == 1:
            return found[0]
    return None


def _covers(listed: str, code: str) -> bool:
    if not re.fullmatch(r"-?\d{1,9}", code):
        return False
    if span := _RANGE.fullmatch(listed):
        return int(span[1]) <= int(code) <= int(span[2])
    return bool(re.fullmatch(r"-?\d{1,9}", listed)) and int(listed) == int(code)
