"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import polars as pl
import pytest

from creditflow.schemas.settings import parse_settings
from docs.reference import PAGES
from tests.commands import cli
from tests.tasks.scorecard.samples import applications

ROOT = Path(__file__).parents[1]
MANUAL = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def examples(page):
    """Fenced blocks marked `sh`, `python`, `toml` or `csv`. One marked `text` is not run."""
    return re.findall(r"(?ms)^```(sh|python|toml|csv)( \S+)?\n(.*?)^```", MANUAL[page])


def write_the_readers_files():
    """What the examples take to be at hand: the checkout's data, and files of applications."""
    shutil.copytree(ROOT / "tests/data", "tests/data")
    frame, bad = applications()
    frame.with_columns(outcome=bad.astype(int), sex=pl.lit("F")).write_csv("past.csv")
    frame.head().write_csv("new.csv")


@pytest.mark.parametrize("page", [page for page in MANUAL if examples(page)])
def test_the_examples_run_in_the_demo(page, demo, monkeypatch):
    monkeypatch.chdir(demo)
    write_the_readers_files()
    names = {}
    for kind, file, code in examples(page):
        if file:
            Path(file.strip()).write_text(code, encoding="utf-8")
        if kind == "python":
            exec(code, names)
        elif kind == "toml":
            parse_settings(tomllib.loads(code))
        elif kind == "sh":
            for words in (shlex.split(line, comments=True) for line in code.splitlines()):
                if words[:1] == ["creditflow"]:
                    ended = cli(*words[1:])
                    assert ended.code == 0, f"{words}: {ended.err}"


@pytest.mark.parametrize("page", MANUAL)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", MANUAL[page])
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = ((ROOT / page).parent / file) if file else ROOT / page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8").lower())
            assert anchor in {re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings}


@pytest.mark.parametrize("page", PAGES)
def test_generated_pages_are_current(page):
    assert MANUAL[f"docs/{page}"] == PAGES[page](), "Run `make docs`."
