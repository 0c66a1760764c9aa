"""A program written against a release keeps working, and each public name can be learnt from."""

import doctest
import importlib
import inspect
import json
import re
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.surface import manual_names, members, parameters, surface

ROOT = Path(__file__).parents[1]
RELEASES = sorted(ROOT.glob("tests/data/releases/*.json"))
PACKAGES = sorted(
    ".".join(["creditflow", *stub.relative_to(ROOT).parent.parts])
    for stub in [*ROOT.glob("flows/__init__.pyi"), *ROOT.glob("tasks/*/__init__.pyi")]
)


@pytest.fixture(autouse=True)
def _in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


def still_takes(before, now):
    """Whether every call that was right still is."""
    old, new = ([name.rstrip("=") for name in names] for names in (before, now))
    by_position = [name for name in old if not name.startswith("*")]
    needed = {name.lstrip("*") for name in now if not name.endswith("=")}
    return (
        new[: len(by_position)] == by_position
        and {name.lstrip("*") for name in old} <= {name.lstrip("*") for name in new}
        and needed <= {name.lstrip("*") for name in before}
    )


@pytest.mark.parametrize(
    ("now", "holds"),
    [
        ("a b= c= *d= *e=", True),
        ("b= a *d=", False),
        ("a b *d=", False),
        ("a b= *e=", False),
        ("a b= *d= *e", False),
    ],
)
def test_what_counts_as_a_break(now, holds):
    assert still_takes(["a", "b=", "*d="], now.split()) == holds


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_signatures_flags_settings_and_columns_of_a_release_remain(release):
    before, now = json.loads(release.read_text(encoding="utf-8")), surface()
    broken = [
        name
        for name, taken in before.pop("callables").items()
        if name not in now["callables"] or not still_takes(taken, now["callables"][name])
    ]
    for part, items in before.items():
        broken += [
            (name, lost)
            for name, held in items.items()
            if (lost := set(held) - set(now[part].get(name, ())))
        ]
    assert not broken


def lacks(item):
    """What a docstring leaves out. One that `dataclass` made up counts as none."""
    text = inspect.getdoc(item) or ""
    if not text or text.startswith(f"{item.__name__}("):
        return ["a docstring"]
    if inspect.isclass(item):
        fields = [name for name in members(item) if name in inspect.get_annotations(item)]
        return [name for name in fields if not re.search(rf"\b{name}\b[\w, ]*:", text)]
    names = [name.strip("*=") for name in parameters(item)]
    missing = [name for name in names if not re.search(rf"\b{name}\b[\w, ]*:", text)]
    return missing + [part for part in ("Returns:", ">>>") if part not in text]


def test_the_docstring_check_can_fail():
    @dataclass
    class Bare:
        value: int

    def terse(value):
        """Doubles the value."""

    assert lacks(Bare) == ["a docstring"]
    assert lacks(terse) == ["value", "Returns:", ">>>"]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_in_the_manual_and_documented(package):
    module = importlib.import_module(package)
    assert sorted(manual_names()[package]) == sorted(module.__all__)
    found = {name: lacks(getattr(module, name)) for name in module.__all__}
    assert not {name: missing for name, missing in found.items() if missing}


@pytest.mark.parametrize("package", [*PACKAGES, "creditflow.schemas.settings"])
def test_the_docstrings_examples_run(package, request, monkeypatch, tmp_path):
    module = importlib.import_module(package)
    monkeypatch.chdir(request.getfixturevalue("demo") if package.endswith("flows") else tmp_path)
    runner = doctest.DocTestRunner()
    for name in module.__all__:
        for example in doctest.DocTestFinder().find(getattr(module, name), name, globs={}):
            runner.run(example)
    assert runner.tries and not runner.failures
