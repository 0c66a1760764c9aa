"""Headings and names that the projection's charts, grids and findings share."""

from ....schemas.text import State, Text
from ..terms import Rolls

ACTUAL, PROJECTED = Text("Actual", "Observado"), Text("Projected", "Projetado")
UNCHANGED = Text("Nothing changes", "Nada muda")
_NAMED = {term.value: term.text for term in (*State, Rolls.EXIT)}


def class_name(stored: str) -> Text:
    """A state or the exit is translated. A range of days reads the same in both languages."""
    return _NAMED.get(stored, Text(stored, stored))
