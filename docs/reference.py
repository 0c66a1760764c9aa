"""Write the two reference pages from the code: `python -m docs.reference`."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import polars as pl

from creditflow.schemas.settings.base import Section
from creditflow.schemas.settings.file import Settings, sections
from creditflow.schemas.settings.template import described, summary, toml_value
from creditflow.schemas.tables import is_published, models, schemas, unit_of

_GENERATED = "<!-- Written by `make docs` from {source}. Edit it there. -->"
_SETTINGS = """\
# Settings

`creditflow.toml`, in the workspace, holds the settings. `creditflow init` writes it with each one
explained and commented out. An unknown setting is an error. File names start from the workspace.
"""
_TABLES = """\
# Tables

A run publishes these tables as `tables/NAME.parquet` and as sheets of `report.xlsx`, and
`creditflow show NAME` prints them. A table of a skipped analysis is absent. Shares and
probabilities are fractions, and months are `YYYY-MM`. A type with `?` may be null; no number is
ever NaN. The workbook leaves out tables with a row for each operation or over 200,000 rows.

`show` also prints three tables of the warehouse:

| Table | One row for each | Columns |
| --- | --- | --- |
| `months` | month loaded | `month, operations, performing, watch, default` |
| `snapshots` | operation and month | `operation_id, month, state, segment`, and the \
[optional columns](input.md) that were loaded |
| `loads` | file loaded | `load_id, file, sha256, rows, added, removed, loaded_at, first_month, \
last_month, months_replaced_since` |
"""


def settings_page() -> str:
    lines = [_GENERATED.format(source="schemas/settings"), _SETTINGS, *_settings(Settings)]
    for name, model in sections().items():
        lines += [f"## [{name}]", "", _cell(summary(model)), "", *_settings(model)]
    return "\n".join(lines)


def tables_page() -> str:
    by_module: dict[str, list[str]] = {}
    for name, model in models().items():
        if is_published(name):
            by_module.setdefault(model.__module__.rpartition(".")[2], []).append(name)
    lines = [_GENERATED.format(source="schemas/tables"), _TABLES]
    lines += ["| Analysis | Tables |", "| --- | --- |"]
    for module, names in by_module.items():
        lines.append(f"| {module} | {', '.join(f'[{name}](#{name})' for name in names)} |")
    lines.append("")
    for names in by_module.values():
        for name in names:
            lines += _table(name)
    return "\n".join(lines)


PAGES = {"settings.md": settings_page, "tables.md": tables_page}


def _settings(model: type[Section]) -> Iterator[str]:
    yield from ("| Setting | Default | Meaning |", "| --- | --- | --- |")
    for key, default, meaning in described(model):
        choices = ", ".join(
            map(_code, map(toml_value, _choices(model.model_fields[key].annotation)))
        )
        meaning = _cell(meaning) + (f" Values: {choices}." if choices else "")
        yield f"| `{key}` | {_code(default)} | {meaning} |"
    yield ""


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _table(name: str) -> Iterator[str]:
    schema = schemas()[name]
    key = f" Key: `{', '.join(schema.unique)}`." if schema.unique else ""
    yield from (f"## {name}", "", inspect.cleandoc(models()[name].__doc__ or "") + key, "")
    yield from ("| Column | Type | Meaning |", "| --- | --- | --- |")
    for column, field in schema.columns.items():
        kind = _kind(field.dtype.type, unit_of(name, column)) + "?" * field.nullable
        yield f"| `{column}` | {kind} | {_cell(field.description)} |"
    yield ""


def _kind(dtype: pl.DataType, unit: str | None) -> str:
    if unit and unit != "plain":
        return {"p": "p-value"}.get(unit, unit)
    if dtype.is_numeric():
        return "integer" if dtype.is_integer() else "number"
    return "boolean" if dtype == pl.Boolean else "text"


def _code(text: str) -> str:
    return f"`{text}`" if text else "none"


def _cell(text: str) -> str:
    return text.replace("|", r"\|").replace("<", "&lt;").replace("*", r"\*")


if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), encoding="utf-8", newline="\n")
