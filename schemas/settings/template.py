"""The settings file that `init` writes, with every setting explained and commented out."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from .base import Section
from .ecl import USUAL_POLICY
from .file import Settings, sections

_OPENING = """\
# Settings of this creditflow workspace. One with a # before it has the default shown, or none if
# it ends in "=". To change it, remove the # and give it a value. File names start from this folder.
"""


def first_settings() -> str:
    """A new workspace's file, in which only the usual policy of the provision is chosen."""
    return commented_settings({"ecl": USUAL_POLICY})


def commented_settings(chosen: Mapping[str, Any] | None = None) -> str:
    """The file's text. Settings in `chosen` are written as given rather than commented out."""
    chosen = chosen or {}
    lines = [_OPENING, *_lines(Settings, chosen)]
    for name, model in sections().items():
        lines += ["", f"[{name}]", f"# {summary(model)}", "", *_lines(model, chosen.get(name, {}))]
    return "\n".join(lines)


def summary(model: type[Section]) -> str:
    return " ".join((model.__doc__ or "").split())


def described(model: type[Section]) -> Iterator[tuple[str, str, str]]:
    """Each plain setting's name, default in TOML, and meaning."""
    for key, field in model.model_fields.items():
        if not (model is Settings and key in sections()):
            yield key, toml_value(field.default), field.description or ""


def toml_value(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(str(key))} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def _lines(model: type[Section], chosen: Mapping[str, Any]) -> Iterator[str]:
    for key, default, meaning in described(model):
        yield f"# {meaning}"
        yield (
            f"{key} = {toml_value(chosen[key])}"
            if key in chosen
            else f"# {key} = {default}".strip()
        )
        yield ""
