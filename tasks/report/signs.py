"""Verdicts and findings, each with its words, its sign and its colour."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from markupsafe import Markup

from ...schemas.text import Language, Text, say
from .blocks import Badge, Tone
from .markup import Content, tag

if TYPE_CHECKING:
    from ..runtime.handover import Note

_SIGNS: dict[Tone, str] = {"good": "✓", "warning": "!", "bad": "✗", "neutral": "○"}
# In the order in which findings are listed.
LEVELS = {
    "action": Badge(Text("Needs action", "Requer ação"), "bad"),
    "inconclusive": Badge(Text("Too little data", "Poucos dados"), "neutral"),
    "warning": Badge(Text("Caution", "Atenção"), "warning"),
    "passed": Badge(Text("Passed", "Aprovado"), "good"),
    "info": Badge(Text("Note", "Nota"), "neutral"),
}


def badge(verdict: Badge, language: Language) -> Markup:
    words = f"{_SIGNS[verdict.tone]}\u00a0{say(verdict.words, language)}"
    return tag("span", words, class_=f"badge {verdict.tone}")


def sign(verdict: Badge, language: Language) -> Markup:
    """Just the sign, where there is no room for the words."""
    words = say(verdict.words, language)
    style = f"sign {verdict.tone}"
    return tag(
        "span", _SIGNS[verdict.tone], class_=style, role="img", aria_label=words, title=words
    )


def note_list(notes: Sequence["Note"], language: Language) -> Markup:
    order = list(LEVELS)

    def label(note: "Note") -> Content:
        level = LEVELS[note.level]
        return say(level.words, language) if note.level == "info" else badge(level, language)

    return labelled(
        [
            (label(note), say(note.text, language))
            for note in sorted(notes, key=lambda note: order.index(note.level))
        ]
    )


def labelled(items: Sequence[tuple[Content, Content]]) -> Markup:
    """Sentences, each with a label in the margin."""
    rows = [tag("li", tag("span", label), tag("span", words)) for label, words in items]
    return tag("ul", rows, class_="notes") if rows else Markup()
