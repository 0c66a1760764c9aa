"""Building HTML and SVG so that whatever is not markup is escaped."""

from collections.abc import Iterable
from functools import cache
from html import escape

from markupsafe import Markup

Content = str | None | Iterable["Content"]


def tag(name: str, *content: Content, **attributes: object) -> Markup:
    """An element. Attribute names use `_` for `-`, and `class_` for `class`."""
    written = "".join(
        [f' {_name(key)}="{_value(x)}"' for key, x in attributes.items() if x is not None]
    )
    return Markup(f"<{name}{written}>{_written(content)}</{name}>")


def together(content: Content) -> Markup:
    return Markup(_written(content))


def classes(*names: str | None) -> str | None:
    return " ".join(filter(None, names)) or None


def _written(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else escape(content)
    return "" if content is None else "".join([_written(part) for part in content])


@cache
def _name(key: str) -> str:
    return key.rstrip("_").replace("_", "-")


def _value(value: object) -> str:
    return f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else escape(str(value))
