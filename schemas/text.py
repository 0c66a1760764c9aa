"""Wording in English and Portuguese, kept side by side so that neither can be forgotten."""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal, Self

Language = Literal["en", "pt"]

_PORTUGUESE_MARKS = str.maketrans({",": "\u00a0", ".": ","})


def local_number(written: str, language: Language) -> str:
    """Give a number written the English way (1,234.5) the marks of a language."""
    return written.translate(_PORTUGUESE_MARKS) if language == "pt" else written


@dataclass(frozen=True)
class Text:
    """The same words in both languages. `str()` gives the English."""

    en: str
    pt: str

    def __str__(self) -> str:
        return self.en

    def say(self, language: Language) -> str:
        return self.pt if language == "pt" else self.en

    def format(self, **values: Any) -> "Text":
        """Fill `{fields}`. Numbers take each language's marks, and a `Text` its own words."""
        return Text(
            _Filler("en").vformat(self.en, (), values), _Filler("pt").vformat(self.pt, (), values)
        )


class _Filler(string.Formatter):
    def __init__(self, language: Language) -> None:
        self.language: Language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Text | str):
            return say(value, self.language)
        written = format(value, format_spec)
        # A part that is there must not read as none, nor one that is short as the whole.
        if format_spec == ".0%" and written in ("0%", "100%") and 1e-9 < value < 1 - 1e-9:
            return "<1%" if written == "0%" else ">99%"
        return local_number(written, self.language)


def say(words: "Text | str", language: Language) -> str:
    """Words in one language. A plain string is a user's own text and stays as it is, but for
    `all`, our name for the segment of a book that has none."""
    if isinstance(words, Text):
        return words.say(language)
    return "geral" if (words, language) == ("all", "pt") else words


def joined(parts: Sequence[Text | str], separator: str = ", ") -> Text:
    return Text(
        separator.join(say(part, "en") for part in parts),
        separator.join(say(part, "pt") for part in parts),
    )


def some(parts: Sequence[Text | str], most: int = 6, separator: str = ", ") -> Text:
    """The first few, and how many more there are."""
    more = [f"… (+{len(parts) - most})"] if len(parts) > most else []
    return joined([*parts[:most], *more], separator)


class Term(StrEnum):
    """Wording that result tables hold, such as a reason. Its value is the English.

    Tables are the same in every language, so the report finds the member again by its value:
    `Reason(stored).text`. Wording with `{fields}` is stored with its member's name and values.
    """

    text: Text

    def __new__(cls, en: str, pt: str = "") -> Self:
        member = str.__new__(cls, en)
        member._value_, member.text = en, Text(en, pt)
        return member


class State(Term):
    PERFORMING = "performing", "regular"
    WATCH = "watch", "indícios"
    DEFAULT = "default", "incumprimento"


def printable(text: str) -> str:
    """Users' text with control characters spelt out, so that it cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\u00a0" else repr(c)[1:-1] for c in text)
