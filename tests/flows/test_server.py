"""The workspace's own server: kept between commands, started by arriving files, stopped, killed."""

import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import psutil
import pytest

from creditflow.flows.server.address import read_address
from creditflow.tasks.runtime.published import published_runs
from creditflow.tasks.runtime.workspace import held_by
from tests.books import make_workspace
from tests.commands import cli, command_line, free_port, process
from tests.extracts import deliver
from tests.flows.test_unattended import ONLY_QUALITY, WHOLE

KEPT = {"CREDITFLOW_SERVER_IDLE_MINUTES": "1"}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


@pytest.fixture
def bank(tmp_path):
    assert cli("init", "-w", tmp_path).code == 0
    make_workspace(tmp_path, settings=ONLY_QUALITY + "[engine]\nstill_seconds = 0\n")
    yield tmp_path
    assert cli("serve", "--stop", "-w", tmp_path).code == 0


def flow_runs(bank, what="flow_runs"):
    address = read_address(bank / ".creditflow/prefect")
    login = tuple(address.password.split(":"))
    return httpx.post(f"{address.url}/{what}/filter", auth=login, timeout=60).json()


def server_of(bank):
    return psutil.Process(
        int(held_by(bank / ".creditflow/prefect").split("process ")[1].split()[0])
    )


@contextmanager
def started(*words, **environment):
    with subprocess.Popen(
        command_line(*words),
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as command:
        try:
            yield command
        finally:
            command.kill()


def test_a_server_is_kept_for_the_next_command_and_its_death_costs_no_run(bank):
    deliver(bank, WHOLE + WHOLE.splitlines(keepends=True)[-1])
    said = process("run", "-w", bank, **KEPT).err
    # It is loaded while the server starts, and each hears of that once.
    assert "Starting" in said and said.count("1 repeated row") == said.count("Loaded 1 file") == 1
    heard = wait_until(lambda: "\n".join(line["message"] for line in flow_runs(bank, "logs")))
    assert heard.count("loans.csv: 1 repeated row") == 1 and "Loaded 1 file" in heard
    address = read_address(bank / ".creditflow/prefect")
    assert httpx.post(f"{address.url}/flow_runs/filter").status_code == 401
    assert (
        os.name == "nt" or (bank / ".creditflow/prefect/address.json").stat().st_mode & 0o077 == 0
    )

    with started("run", "-w", bank, **KEPT) as run:
        assert "Nothing new" in run.stdout.readline()
        server_of(bank).kill()
        said = run.communicate(timeout=120)[0]
    assert run.returncode == 0 and "Traceback" not in said and "ERROR" not in said, said
    assert len(published_runs(bank)) == 2

    ended = process("run", "-w", bank, CREDITFLOW_SERVER_IDLE_MINUTES="0.15")
    assert ended.code == 0 and "Traceback" not in ended.err
    assert [run["state_name"] for run in flow_runs(bank)] == ["Completed"] * 3
    wait_until(lambda: not held_by(bank / ".creditflow/prefect"))


def test_serve_has_a_password_runs_when_a_file_arrives_and_is_stopped_by_a_command(bank):
    settings = (bank / "creditflow.toml").read_text()
    make_workspace(
        bank, settings=f'{settings}[serve]\non_arrival = true\narrival_seconds = 0\nschedule = ""'
    )
    with started("serve", "-w", bank, "--port", free_port()) as serve:
        said = ""
        while "Ctrl-C" not in said:
            said += (line := serve.stdout.readline())
            assert line, said
        password = (bank / "server.password").read_text().strip()
        assert "server.password" in said and password not in said
        assert read_address(bank / ".creditflow/prefect").password == password
        # On Windows a pipe that nobody reads is soon full, and would hold up the run.
        rest = ThreadPoolExecutor(1).submit(serve.stdout.read)
        deliver(bank, WHOLE)
        wait_until(lambda: [x for x in flow_runs(bank) if x["state_name"] == "Completed"])
        assert len(published_runs(bank)) == len(flow_runs(bank)) == 1
        assert cli("serve", "--stop", "-w", bank).out == "Stopped.\n"
        said += rest.result(timeout=60)
        serve.wait(60)
    assert serve.returncode == 0 and "Traceback" not in said, said
    assert cli("serve", "--stop", "-w", bank).out == "No server is running.\n"


def test_runs_that_start_together_are_not_refused_for_a_busy_database(prefect_api):
    with httpx.Client(base_url=prefect_api, timeout=120) as client:
        flow = {"flow_id": client.post("flows/", json={"name": "busy"}).json()["id"]}
        with ThreadPoolExecutor(8) as pool:
            made = list(pool.map(lambda _: client.post("flow_runs/", json=flow), range(24)))
        assert {answer.status_code for answer in made} == {201}
        own = {"flows": {"name": {"any_": ["busy"]}}}
        assert client.post("flow_runs/count", json=own).json() == 24


def test_a_server_named_in_a_profile_prevails_over_the_one_last_used(
    bank, prefect_api, tmp_path_factory
):
    deliver(bank, WHOLE)
    assert "Starting" in process("run", "-w", bank).err
    profiles = tmp_path_factory.mktemp("profiles") / "profiles.toml"
    profiles.write_text(f'active = "bank"\n[profiles.bank]\nPREFECT_API_URL = "{prefect_api}"\n')
    for _ in range(2):
        ended = process("run", "-w", bank, PREFECT_PROFILES_PATH=str(profiles), **KEPT)
        flow_run = published_runs(bank)[-1].manifest["flow_run_id"]
        assert ended.code == 0 and httpx.get(f"{prefect_api}/flow_runs/{flow_run}").is_success
        wait_until(lambda: not held_by(bank / ".creditflow/prefect"))
    assert "Starting" not in ended.err
