"""The one offline page: a run's report, or a section on its own."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from markupsafe import Markup

from ...schemas.text import Language, say
from .blocks import Section, Words
from .markup import Content, tag
from .palette import hatches
from .renderer import Renderer
from .signs import note_list

if TYPE_CHECKING:
    from ..runtime.handover import Note

_STYLES = ("report.css", "committee.css", "print.css")


def standalone(
    title: Words, section: Section, language: Language, notes: Sequence["Note"] = ()
) -> str:
    """A whole page for one section."""
    body = [
        tag("h1", say(title, language)),
        tag("p", say(section.method, language), class_="method"),
        note_list(notes, language),
        Renderer(language).render([*section.lead, *section.blocks, *section.movers]),
    ]
    return document(say(title, language), tag("main", body, class_="alone"), language)


def document(title: str, body: Content, language: Language, more_style: str = "") -> str:
    """`more_style` is written as it is, so it must hold no user's text."""
    style = "".join(Path(__file__).with_name(name).read_text("utf-8") for name in _STYLES)
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        # The page can run no script and reach no host, whatever a user's text holds.
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
    )
    page = tag(
        "html",
        tag("head", head, tag("title", title), tag("style", Markup(style + more_style))),
        tag("body", hatches(), body),
        lang="pt-PT" if language == "pt" else language,
    )
    return f"<!doctype html>\n{page}\n"
