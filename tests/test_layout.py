"""The rules of the architecture: which way imports run, and what each part may load."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "flows": {"tasks", "schemas"},
    "tasks": {"schemas", "sql"},
    "schemas": set(),
    "sql": set(),
}
STATISTICS = sorted(
    f"creditflow.tasks.{stub.parent.name}"
    for stub in ROOT.glob("tasks/*/__init__.pyi")
    if stub.parent.name != "ingest"
)


def imports(path):
    package = ["creditflow", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            start += node.module.split(".") if node.module else []
            yield from ([*start, alias.name] for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    reached = {
        name[1]
        for path in (ROOT / folder).rglob("*.py")
        for name in imports(path)
        if name[0] == "creditflow"
    }
    assert reached - {folder} == MAY_IMPORT[folder]


def loaded_by(program, *arguments):
    program += "\nimport sys; print(*{name.partition('.')[0] for name in sys.modules})"
    ended = subprocess.run(
        [sys.executable, "-c", program, *map(str, arguments)], capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    return set(ended.stdout.splitlines()[-1].split())


def test_the_statistics_need_neither_prefect_nor_duckdb():
    loaded = loaded_by("\n".join(f"from {package} import *" for package in STATISTICS))
    assert "scipy" in loaded and not loaded & {"prefect", "duckdb"}


def test_only_the_commands_that_run_a_flow_import_prefect(tmp_path):
    (tmp_path / "loans.csv").write_text("operation_id,month,state\n1,2024-01,watch\n")
    program = """
import sys
from creditflow.flows.cli import main
for command in ("init", "ingest loans.csv", "status", "show months"):
    words = [f"{sys.argv[1]}/{word}" if "." in word else word for word in command.split()]
    assert main([*words, "-w", sys.argv[1]]) == 0
"""
    loaded = loaded_by(program, tmp_path)
    assert "duckdb" in loaded and not loaded & {"prefect", "scipy", "pandera"}


@pytest.mark.parametrize("package", [*STATISTICS, "creditflow.flows", "creditflow.tasks.ingest"])
def test_every_public_name_is_in_the_manual_and_has_a_docstring(package):
    module = importlib.import_module(package)
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    [row] = [line for line in page.splitlines() if line.startswith(f"| `{package}` |")]
    names = [name for name in module.__all__ if not isinstance(getattr(module, name), type(ast))]
    assert set(row.split("|")[2].replace(",", " ").replace("`", " ").split()) == set(names)
    assert all(getattr(module, name).__doc__ for name in names)
