"""A command's second process changes no result, and neither process's death harms the other."""

import os
import shutil
import subprocess
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import pairwise

import polars as pl
import psutil
import pytest

from creditflow.flows import run_cutoff
from creditflow.flows.graph import APART, APART_IF_LARGER, GRAPH
from creditflow.flows.second import Second, second_process
from creditflow.tasks.runtime.workspace import held_by
from creditflow.tasks.warehouse import book
from tests.books import make_workspace, run_of
from tests.commands import command_line
from tests.small_bank import extracts, whole_runs

pytestmark = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")
SETTINGS = """[analyses]
projection = false
migration = false
macro = false
curves = false
[ecl]
lgd = 0.4
"""


@pytest.fixture
def bank(tmp_path):
    rows = pl.concat(extracts()).with_columns(exposure=1000.0)
    return make_workspace(tmp_path / "bank", rows, SETTINGS)


def test_it_gives_the_same_results_and_gives_way_at_a_fault(bank, tmp_path):
    second, twin = Second(), shutil.copytree(bank, tmp_path / "twin")
    run, here, done = run_of(bank), GRAPH.evaluated(run_of(twin)), {}
    second.start()
    try:
        for stage in GRAPH.stages:
            if stage in APART:
                done[stage] = second.result(stage, run, done, ())
            else:
                done[stage] = GRAPH.result(stage, run, done.__getitem__, (), {})
            assert (done[stage].hashes, done[stage].notes) == (
                here(stage).hashes,
                here(stage).notes,
            )
        assert all(done[stage].outcome == "computed" for stage in APART[-6:])
        assert second.result(APART[-2], replace(run, workspace=None), done, ()) is None
        assert second.result(APART[-2], run, done, ()) is None
    finally:
        second.stop()


def test_a_larger_book_gives_it_other_stages_in_their_order(
    bank, tmp_path, prefect_api, monkeypatch
):
    monkeypatch.setattr(book, "OPERATIONS_A_PIECE", run_of(bank).book.totals[-1].operations - 1)
    alone, given, usual = run_cutoff(shutil.copytree(bank, tmp_path / "twin")), [], Second.result

    def watched(second, stage, *others):
        given.append((stage, found := usual(second, stage, *others)))
        return found

    monkeypatch.setattr(Second, "result", watched)
    with second_process(bank):
        shared = run_cutoff(bank)
    assert tuple(stage for stage, found in given if found) == APART_IF_LARGER
    assert shared.manifest["tables"] == alone.manifest["tables"]


def test_that_order_cannot_wait_on_itself():
    needs = {stage: GRAPH.needs(stage) for stage in GRAPH.stages}
    for earlier, later in pairwise(APART_IF_LARGER):
        needs[later].append(earlier)
    assert len(list(TopologicalSorter(needs).static_order())) == len(GRAPH.stages)


def started(bank, api):
    """A run that is well under way, and the process that works for it."""
    command = subprocess.Popen(
        command_line("run", "-w", bank),
        env=os.environ | {"PREFECT_API_URL": api},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert any("with the cut-off" in line for line in command.stdout)
    family = psutil.Process(command.pid).children(recursive=True)
    return command, [x for x in family if "--multiprocessing-fork" in x.cmdline()][-1]


def test_it_dies_with_the_command_and_the_command_outlives_it(bank, prefect_api):
    command, _ = started(bank, prefect_api)
    command.kill()
    # The pipe ends only when every process that holds it has.
    assert "Traceback" not in command.communicate(timeout=60)[0]
    assert not held_by(bank / ".creditflow/lock") and not whole_runs(bank)

    command, second = started(bank, prefect_api)
    second.kill()
    said = command.communicate(timeout=300)[0]
    assert command.returncode == 0 and "Traceback" not in said, said
    assert whole_runs(bank)[0].table("ecl")["ecl"].sum() > 0
