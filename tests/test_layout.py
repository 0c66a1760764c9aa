"""The rules of the architecture: which way imports run, and what each part may load."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from creditflow.flows.graph import GRAPH

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "flows": {"tasks", "schemas"},
    "tasks": {"schemas", "sql"},
    "schemas": set(),
    "sql": set(),
}
MODULES = {
    ".".join(["creditflow", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(
        ".__init__"
    ): path
    for folder in MAY_IMPORT
    for path in (ROOT / folder).rglob("*.py")
}
REPORT_FILES = {"section", "findings", "charts", "grids", "labels"}
STATISTICS = sorted(
    f"creditflow.tasks.{stub.parent.name}"
    for stub in ROOT.glob("tasks/*/__init__.pyi")
    if stub.parent.name != "ingest"
)


def read(path):
    return path.read_text(encoding="utf-8")


def imports(path):
    package = ["creditflow", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(read(path))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            start += node.module.split(".") if node.module else []
            yield from ([*start, alias.name] for alias in node.names)


def targets(path):
    """Each of our modules that a file imports, anywhere in it, with the name taken."""
    for parts in imports(path):
        whole, parent = ".".join(parts), ".".join(parts[:-1])
        if parts[0] == "creditflow":
            yield whole if whole in MODULES else parent, parts[-1]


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


def test_a_run_with_nothing_changed_imports_no_statistics(demo, prefect_api):
    program = f"""
import os, sys
os.environ["PREFECT_API_URL"] = {prefect_api!r}
from creditflow.flows import run_cutoff
states = {{stage["state"] for stage in run_cutoff(sys.argv[1]).manifest["stages"]}}
assert states == {{"reused", "skipped"}}, states
"""
    assert not loaded_by(program, demo) & {"scipy", "statsmodels", "pandera", "polars"}


def test_no_files_import_each_other():
    reached = {name: {target for target, _ in targets(path)} for name, path in MODULES.items()}
    TopologicalSorter({name: found - {name} for name, found in reached.items()}).prepare()


def test_no_file_imports_a_private_name():
    taken = [(path, name) for path in MODULES.values() for _, name in targets(path)]
    assert not [(path, name) for path, name in taken if re.match(r"_[^_]", name)]


def test_an_analysis_meets_another_only_in_the_graph():
    stages = {f"creditflow.tasks.{analysis.name}.stages" for analysis in GRAPH.analyses}
    users = {name for name, path in MODULES.items() if stages & {x for x, _ in targets(path)}}
    # The runner stops a run on a truncated extract before any stage starts.
    assert users == {"creditflow.flows.graph", "creditflow.flows.runner"}
    runners = {
        name for name, path in MODULES.items() if re.search(r"\.(compute|work)\(", read(path))
    }
    assert runners == {"creditflow.tasks.runtime.dag", "creditflow.tasks.runtime.stage"}


def test_no_stage_or_section_is_named_by_a_string():
    by_name = {name for name, path in MODULES.items() if "import_module" in read(path)}
    # Each of these imports a whole folder.
    assert by_name == {"creditflow.schemas.tables", "creditflow.tasks.runtime.stage"}
    for stage in GRAPH.stages:
        assert stage.work.__module__ == stage.analysis.module
        assert getattr(sys.modules[stage.work.__module__], stage.name) is stage


def test_each_file_of_sql_is_named_by_its_path():
    named = {x for path in MODULES.values() for x in re.findall(r'"(sql/[^"]+)"', read(path))}
    assert named == {path.relative_to(ROOT).as_posix() for path in ROOT.glob("sql/**/*.sql")}


@pytest.mark.parametrize("analysis", GRAPH.analyses, ids=lambda analysis: analysis.name)
def test_every_analysis_has_the_same_shape(analysis):
    folder = ROOT / "tasks" / analysis.name
    names = {path.stem.rpartition("_")[2] for path in folder.glob("report/[!_]*.py")}
    assert names <= REPORT_FILES and ("section" in names) == bool(analysis.section)
    assert not {path.stem.rpartition("_")[2] for path in folder.glob("*.py")} & REPORT_FILES
