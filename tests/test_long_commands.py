"""The manual's `make` and benchmark commands, at small sizes. They take half an hour in all."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from benchmarks.book import write_book
from tests.commands import cli
from tests.test_docs import MANUAL, ROOT

long = pytest.mark.skipif(not os.environ.get("CREDITFLOW_LONG_TESTS"), reason="see `make test-all`")
# Each command's arguments here, and some words of what it prints.
BENCHMARKS = {
    "ecl": ("--operations 2000 --months 26", "`ecl_staging`"),
    "loading": ("{book}/inbox", "| portuguese |"),
    "macro": ("", "|"),
    "migration": ("", "|"),
    "pd_model cards": ("{cards}", "2018-12"),
    "pd_model speed": ("{book}", "fit and backtest: "),
    "pd_model truth": ("", "true PDs"),
    "projection": ("--books 1 {book}", "|"),
    "scaling cluster": ("--operations 10000", "| 1,000 | 2 |"),
    "scaling size": ("--operations 1000", "| 10,000 |"),
    "scorecard": ("--rows 20000", "Stepwise"),
    "scorecard_peers": ("--data {data} --splits 2", "optbinning"),
    "soak": ("--kills 4 --months 1", "those of the undisturbed workspace"),
    "starting": ("1", "Nothing new"),
    "verdicts": ("--only estimators --cards {cards}", "###"),
}
TARGETS = {
    "benchmark": ('ARGS="--operations 3000"', "| portuguese |"),
    "demo": ("", "report.html"),
    "docs": ("", "docs.reference"),
    "lint": ("", "0 errors"),
    "pins": ("", "constraints.txt"),
    "test": ("", "1 passed"),
    "test-all": ("", "1 passed"),
}


def test_every_one_is_listed():
    text = "\n".join(MANUAL.values())
    assert set(re.findall(r"python -m benchmarks\.(\w+(?: [a-z]+\b)?)", text)) == BENCHMARKS.keys()
    assert set(re.findall(r"(?m)(?:^|`)make ([\w-]+)", text)) == TARGETS.keys()


def printed(words, folder):
    """A command that runs the tests is left just one."""
    environment = os.environ | {"PYTEST_ADDOPTS": f"-k {test_every_one_is_listed.__name__}"}
    ended = subprocess.run(
        words, cwd=folder, env=environment, capture_output=True, encoding="utf-8", check=False
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    write_book(folder := tmp_path_factory.mktemp("book"), 2000, 40)
    assert cli("ingest", "-w", folder).code == 0
    return folder


@long
@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmark(name, book, real_data):
    arguments, words = BENCHMARKS[name]
    places = {"book": book, "data": real_data, "cards": real_data / "cards"}
    command = [word.format(**places) for word in f"-m benchmarks.{name} {arguments}".split()]
    assert words in printed([sys.executable, *command], ROOT)


def copied(folder):
    ignored = shutil.ignore_patterns(".venv", ".git", "demo-bank", "__pycache__")
    return shutil.copytree(ROOT, folder / "main", ignore=ignored)


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    return copied(tmp_path_factory.mktemp("clone"))


@long
@pytest.mark.parametrize("target", TARGETS)
def test_make(target, clone):
    arguments, words = TARGETS[target]
    assert words in printed(["make", target, *shlex.split(arguments)], clone)


@long
def test_the_lines_for_windows(tmp_path):
    """Elsewhere they run with that system's folder of scripts."""
    lines = re.search(r"(?s)On Windows:\s*```text\n(.*?)```", MANUAL["README.md"])[1]
    folder, said = copied(tmp_path), ""
    for line in lines.replace("\\", "/").splitlines():
        program, *words = shlex.split(line if os.name == "nt" else line.replace("Scripts", "bin"))
        said += printed([sys.executable if program == "py" else folder / program, *words], folder)
    assert "report.html" in said and "1 passed" in said
