"""All that a user's program can lean on. At a release: `python -m tests.surface > FILE`."""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

from creditflow.schemas.settings.file import Settings, sections
from creditflow.schemas.tables import is_published, schemas

_ERRORS = "Creditflow Input Settings Workspace Busy Check Run"
_ELSEWHERE = {
    "creditflow.flows.cli": ["main"],
    "creditflow.schemas.settings": ["load_settings", "parse_settings"],
    "creditflow.schemas.errors": [f"{kind}Error" for kind in _ERRORS.split()],
}


def manual_names():
    """The table of `docs/python.md`."""
    page = Path("docs/python.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(creditflow[\w.]+)` \|(.*?)\|", page)
    return {module: re.findall(r"`(\w+)`", names) for module, names in rows}


def members(kind):
    """A class's public fields, properties and methods, without those that it has from a library."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("creditflow")]
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def parameters(function):
    """`name` may be given by position, `*name` only by keyword, and `=` marks a default."""
    return [
        "*" * (each.kind >= each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    ]


def callables():
    found = {}
    for module, names in (manual_names() | _ELSEWHERE).items():
        for name in names:
            item = getattr(importlib.import_module(module), name)
            if not inspect.isclass(item) or dataclasses.is_dataclass(item) or tuple in item.__mro__:
                found[f"{module}.{name}"] = parameters(item)
            for member in members(item) if inspect.isclass(item) else ():
                method = getattr(item, member, None)
                found[f"{module}.{name}.{member}"] = parameters(method) if callable(method) else []
            found.setdefault(f"{module}.{name}", [])
    return found


def commands(parser, path="creditflow"):
    found = {path: []}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                found |= commands(command, f"{path} {name}")
        else:
            found[path] += [*(action.option_strings or [action.dest]), *(action.choices or ())]
    return found


def surface():
    main = importlib.import_module("creditflow.flows.cli").main
    flow = importlib.import_module("creditflow.flows.monthly").monthly
    return {
        "callables": callables() | {"creditflow.flows.monthly.monthly": parameters(flow.fn)},
        "commands": commands(sys.modules[main.__module__]._parser()),
        "settings": {
            name: list(model.model_fields) for name, model in ({"": Settings} | sections()).items()
        },
        "tables": {name: list(x.columns) for name, x in schemas().items() if is_published(name)},
    }


if __name__ == "__main__":
    parts = [
        f' "{part}": {{\n' + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in x.items())
        for part, x in surface().items()
    ]
    print("{\n" + "\n },\n".join(parts) + "\n }\n}")
