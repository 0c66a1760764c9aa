"""`creditflow serve`, used as an analyst does: from Chromium."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from creditflow.flows.graph import STAGES
from creditflow.tasks.runs import find_run
from tests.commands import cli, command_line, free_port, process
from tests.small_bank import QUICK, small_bank, stages_in

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
MINUTES = 180_000


@contextmanager
def serving(folder, **environment):
    port = free_port()
    server = subprocess.Popen(
        command_line("serve", "-w", folder, "--port", port),
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    try:
        said = ""
        while "Ctrl-C" not in said:
            line = server.stdout.readline()
            assert line, said
            said += line
        yield f"http://127.0.0.1:{port}"
        family = psutil.Process(server.pid).children(recursive=True)
        server.send_signal(signal.SIGINT)
        said += server.communicate(timeout=60)[0]
        assert server.returncode == 0 and "Traceback" not in said, said
        assert not psutil.wait_procs(family, timeout=10)[1]
    finally:
        server.kill()
        server.wait()


def ask(url, path, **body):
    return httpx.post(f"{url}/api/{path}", json=body, timeout=60).raise_for_status().json()


def tasks_of(url, flow_run):
    return ask(
        url,
        "task_runs/filter",
        flow_runs={"id": {"any_": [flow_run]}},
        sort="EXPECTED_START_TIME_ASC",
    )


def wait_until(condition):
    deadline = time.monotonic() + MINUTES / 1000
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def photograph(page, name):
    if folder := os.environ.get("CREDITFLOW_SCREENSHOTS"):
        page.wait_for_timeout(2500)
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def test_trigger_see_a_failure_and_retry_in_the_ui(tmp_path, page):
    from playwright.sync_api import expect

    small_bank(tmp_path, QUICK + '[quality]\nfigures = "figures.csv"\n')
    (tmp_path / "figures.csv").write_text("period,series,value\n2021-01,Deposits,lots\n")
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    with serving(tmp_path) as url:
        [deployment] = ask(url, "deployments/filter")
        assert deployment["schedules"][0]["schedule"]["cron"] == "0 6 5 * *"
        page.goto(f"{url}/v2/deployments/deployment/{deployment['id']}")
        page.get_by_role("button", name="Run", exact=True).first.click()
        page.get_by_role("menuitem", name="Custom run").click()
        page.get_by_role("textbox", name="cutoff").fill("2021-03")
        page.get_by_role("button", name="Submit").click()

        failed = {"state": {"type": {"any_": ["FAILED"]}}}
        [run] = wait_until(lambda: ask(url, "flow_runs/filter", flow_runs=failed))
        assert run["name"] == "cut-off 2021-03"
        assert "Stage quality failed" in run["state"]["message"]
        assert "creditflow rerun" in run["state"]["message"]
        page.goto(f"{url}/v2/runs/flow-run/{run['id']}")
        page.get_by_role("tab", name="Details").click()
        cause = page.get_by_text(re.compile("Stage quality failed: figures.csv, line 2"))
        expect(cause.first).to_be_visible(timeout=MINUTES)
        photograph(page, "failed")

        (tmp_path / "figures.csv").write_text("period,series,value\n2021-01,Deposits,5\n")
        page.get_by_role("button", name="Open menu").first.click()
        page.get_by_role("menuitem", name="Retry").click()
        page.get_by_role("alertdialog").get_by_role("button", name="Retry").click()
        wait_until(
            lambda: (
                httpx.get(f"{url}/api/flow_runs/{run['id']}").json()["state_name"] == "Completed"
            )
        )
        page.reload()
        expect(page.get_by_text("Completed").first).to_be_visible(timeout=MINUTES)
        photograph(page, "retried")

        published = find_run(tmp_path)
        assert published.cutoff == "2021-03" and not published.failed
        assert stages_in(published, "computed") <= {
            "quality",
            "report",
            "workbook",
            "supplied_curves",
        }
        assert {"curve_counts", "curve_backtest", "migration"} <= stages_in(published, "reused")

        def ended():
            tasks = [task for task in tasks_of(url, run["id"]) if task["flow_run_run_count"] == 2]
            final = len(tasks) == len(STAGES) + 2 and {t["state_type"] for t in tasks} == {
                "COMPLETED"
            }
            return final and {task["name"]: task for task in tasks}

        tasks = wait_until(ended)
        assert tasks["curve_backtest"]["state_name"] == "Cached"
        graph = httpx.get(f"{url}/api/flow_runs/{run['id']}/graph-v2").json()
        parents = {
            parent["id"] for parent in dict(graph["nodes"])[tasks["curve_fit"]["id"]]["parents"]
        }
        assert parents == {tasks["curve_counts"]["id"], tasks["past_cohorts"]["id"]}
        assert {a["key"] for a in ask(url, "artifacts/filter")} == {
            "verdicts",
            "data-quality",
            "report",
        }
        page.get_by_role("tab", name="Artifacts").click()
        photograph(page, "artifacts")
        verdicts = next(a for a in ask(url, "artifacts/filter") if a["key"] == "verdicts")
        page.goto(f"{url}/v2/artifacts/artifact/{verdicts['id']}")
        expect(page.get_by_role("cell", name="performing_to_watch").first).to_be_visible(
            timeout=MINUTES
        )
        photograph(page, "verdicts")

        # A command finds the server that is up, rather than start another.
        by_command = process("run", "-w", tmp_path)
        assert by_command.code == 0 and "temporary" not in by_command.err
        assert ask(url, "flow_runs/filter", flow_runs={"name": {"any_": ["cut-off 2021-06"]}})
    assert all(address.startswith((url, "data:", "blob:")) for address in requested)


def test_runs_made_without_serve_show_there_later_behind_its_guards(tmp_path):
    small_bank(tmp_path, QUICK + '[curves]\nsupplied = "absent.csv"\n')
    ended = process("run", "-w", tmp_path)
    assert ended.code == 1 and "temporary Prefect server" in ended.err
    assert "Traceback" not in ended.err
    assert "Traceback" not in (tmp_path / ".creditflow/prefect/server.log").read_text()

    with serving(tmp_path, PREFECT_SERVER_API_AUTH_STRING="ana:secret") as url:
        assert httpx.post(f"{url}/api/flow_runs/filter").status_code == 401
        client = httpx.Client(base_url=f"{url}/api", auth=("ana", "secret"))
        tasks = client.post("task_runs/filter").json()
        states = {task["name"]: task["state_name"] for task in tasks}
        assert len(states) == len(STAGES) + 2
        assert {task["state_type"] for task in tasks} == {"COMPLETED", "FAILED"}
        assert (states["supplied_curves"], states["curve_backtest"]) == ("Failed", "Blocked")
        assert (states["scorecard"], states["publish"]) == ("Skipped", "Completed")

        assert client.get("admin/settings").json()["server"]["analytics_enabled"] is False
        assert client.post("flow_runs/filter", headers={"Origin": url}).status_code == 200
        for foreign in (
            {"Origin": "http://site.invalid"},
            {"Origin": "null"},
            {"Host": "site.invalid"},
        ):
            assert client.post("flow_runs/filter", headers=foreign).status_code == 403
        client.close()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--host", "0.0.0.0"], "PREFECT_SERVER_API_AUTH_STRING"),
        (["--schedule", "monthly"], "cron"),
    ],
)
def test_what_serve_refuses_before_it_listens(tmp_path, options, words):
    cli("init", "-w", tmp_path)
    ended = process("serve", "-w", tmp_path, *options)
    assert ended.code == 1 and words in ended.err and "Traceback" not in ended.err


def test_a_configured_server_that_is_down_is_named(tmp_path):
    url = f"http://127.0.0.1:{free_port()}/api"
    ended = process("run", "-w", small_bank(tmp_path), PREFECT_API_URL=url)
    assert ended.code == 1 and url in ended.err and "Traceback" not in ended.err
