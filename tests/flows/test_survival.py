"""Killed, out of disk, or not alone: nothing loaded is lost and no half run is seen."""

import ctypes
import json
import logging
import random
import shutil
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import duckdb
import pytest

from creditflow.flows import find_run, run_cutoff
from creditflow.tasks.runtime.faults import explained
from tests.books import make_workspace
from tests.commands import cli, command_line
from tests.extracts import shown
from tests.flows.killed import KILL, ending, start
from tests.small_bank import MONTHS, QUICK, extracts, small_bank, tables, whole_runs


@pytest.fixture(scope="module")
def month_end(tmp_path_factory, prefect_api):
    """A workspace with a run and two new months waiting, and the same after an undisturbed run."""
    before = small_bank(tmp_path_factory.mktemp("before"), months=slice(-2))
    run_cutoff(before)
    for index, extract in enumerate(extracts()[-2:]):
        extract.write_csv(before / f"inbox/new{index}.csv")
    after = shutil.copytree(before, tmp_path_factory.mktemp("after") / "bank")
    assert ending(start(after, prefect_api)) == 0
    calls = json.loads((after / "calls.json").read_text())
    return SimpleNamespace(before=before, after=after, calls=calls)


def require_recovery(folder, month_end):
    months = shown(folder, "months")
    assert len(months) in (MONTHS - 2, MONTHS)
    assert months == shown(month_end.after, "months")[: len(months)]
    assert whole_runs(folder)[0].manifest == find_run(month_end.before).manifest
    assert cli("run", "-w", folder).code == 0
    assert tables(folder) == tables(month_end.after)
    assert shown(folder) == shown(month_end.after)


@pytest.mark.parametrize(
    ("phase", "seed"),
    [
        ("loading", 2),
        ("storing", 1),
        ("publishing", 2),
    ],
)
def test_killed_at_a_seeded_point(tmp_path, prefect_api, month_end, phase, seed):
    rng = random.Random(f"{phase}{seed}")
    folder = shutil.copytree(month_end.before, tmp_path / "bank")
    # The seed chooses a third of the phase. The last of loading is at its commit.
    call = int(month_end.calls[phase] * (seed + rng.random()) / 3) + 1
    if (phase, seed) == ("loading", 2):
        call = month_end.calls[phase] - 8
    delay = rng.uniform(0, 0.02) if phase == "loading" else 0
    assert abs(ending(start(folder, prefect_api, phase, call, delay))) == KILL
    assert len(whole_runs(folder)) == 1
    assert "creditflow rerun" in cli("status", "-w", folder).out
    require_recovery(folder, month_end)


@contextmanager
def small_disk(folder):
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("phase", ["loading", "counting", "publishing"])
def test_the_disk_fills(tmp_path, month_end, phase):
    with small_disk(tmp_path / "disk") as disk:
        folder = shutil.copytree(month_end.before, disk / "bank")
        if phase != "loading":
            cli("ingest", "-w", folder)
        if phase == "publishing":
            shutil.copytree(
                month_end.after / ".creditflow", folder / ".creditflow", dirs_exist_ok=True
            )
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 16_384))
        ended = cli("run", "-w", folder)
        assert ended.code == 1 and "The disk is full" in ended.err and "Traceback" not in ended.err
        (disk / "ballast").unlink()
        require_recovery(folder, month_end)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot limit the size of files")
def test_files_cannot_grow(tmp_path, month_end):
    """The nearest to a full disk that needs no privilege."""
    import resource

    folder = shutil.copytree(month_end.before, tmp_path / "bank")
    ended = subprocess.run(
        command_line("ingest", "-w", folder),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 1 and "The disk is full" in ended.stderr
    require_recovery(folder, month_end)


@pytest.mark.skipif(sys.platform != "win32", reason="asks Windows for its words")
def test_a_full_disk_is_named_in_any_language_of_windows():
    full, missing = (duckdb.IOException(f"Cannot write: {ctypes.FormatError(x)}") for x in (112, 2))
    assert "The disk is full" in explained(full) and "is full" not in explained(missing)


def test_two_runs_at_once_take_turns(tmp_path, prefect_api, month_end):
    folder = shutil.copytree(month_end.before, tmp_path / "bank")
    both = [start(folder, prefect_api) for _ in range(2)]
    assert [ending(run) for run in both] == [0, 0]
    assert [run.number for run in whole_runs(folder)] == [1, 2, 3]
    assert tables(folder, "2") == tables(folder, "3") == tables(month_end.after)


@contextmanager
def held_open(warehouse):
    script = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script, warehouse], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as analyst:
        analyst.stdout.readline()
        yield analyst
        analyst.kill()


def test_whoever_holds_the_warehouse_is_named_and_waited_for(tmp_path, month_end):
    folder = shutil.copytree(month_end.before, tmp_path / "bank")
    make_workspace(folder, settings=QUICK + "[engine]\nwait_seconds = 0.3\n")
    with held_open(folder / "warehouse.duckdb") as analyst:
        ended = cli("ingest", "-w", folder)
        assert ended.code == 1 and "The warehouse is held open by" in ended.err
        # Windows does not always tell DuckDB who it is.
        assert f"PID {analyst.pid}" in ended.err or sys.platform == "win32"
        assert find_run(folder).id in cli("status", "-w", folder).out


def test_a_lock_is_retried_and_bad_data_is_not(tmp_path, month_end):
    folder = shutil.copytree(month_end.before, tmp_path / "bank")
    make_workspace(folder, settings=QUICK + "[engine]\nwait_seconds = 0\n")
    errors = []

    class Listener(logging.Handler):
        def emit(self, record):
            errors.append(record.getMessage())
            analyst.kill()

    listener = Listener(logging.ERROR)
    logging.getLogger("creditflow").addHandler(listener)
    try:
        with held_open(folder / "warehouse.duckdb") as analyst:
            assert cli("run", "-w", folder).code == 0
        (folder / "inbox/bad.csv").write_text("id,month,state\n1,2022-07,lost\n")
        assert cli("run", "-w", folder).code == 1
    finally:
        logging.getLogger("creditflow").removeHandler(listener)
    assert len(errors) == 2 and "held open" in errors[0] and "bad.csv" in errors[1]


def test_a_newer_or_damaged_warehouse_is_refused_untouched(tmp_path, month_end):
    folder = shutil.copytree(month_end.before, tmp_path / "bank")
    warehouse = folder / "warehouse.duckdb"
    with duckdb.connect(warehouse) as connection:
        connection.execute("update about set value = '99' where key = 'format'")
    for content, words in (
        (warehouse.read_bytes(), "Upgrade creditflow"),
        (b"junk" * 999, "backup"),
    ):
        warehouse.write_bytes(content)
        for command in (["ingest"], ["run"], ["status"], ["show", "months"]):
            ended = cli(*command, "-w", folder)
            assert ended.code == 1 and words in ended.err
        assert warehouse.read_bytes() == content
