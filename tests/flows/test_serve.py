"""`creditflow serve`, used as an analyst does: from Chromium."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import pytest

from creditflow.flows.graph import GRAPH
from creditflow.tasks.runtime.published import find_run
from tests.books import make_workspace
from tests.commands import command_line, free_port, process
from tests.small_bank import QUICK, small_bank, stages_in

MINUTES = 180_000
# Windows sends Ctrl-C to a whole console, so the server gets its own, which this script joins.
PRESS = """import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1])) and windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def press_ctrl_c(command):
    if os.name == "nt":
        subprocess.run([sys.executable, "-c", PRESS, str(command.pid)], check=True)
    else:
        command.send_signal(signal.SIGINT)


@contextmanager
def serving(folder, **environment):
    port = free_port()
    server = subprocess.Popen(
        command_line("serve", "-w", folder, "--port", port),
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    try:
        said = ""
        while "Ctrl-C" not in said:
            line = server.stdout.readline()
            assert line, said
            said += line
        # On Windows a pipe that nobody reads is soon full, and would hold up the run.
        rest = ThreadPoolExecutor(1).submit(server.stdout.read)
        yield f"http://127.0.0.1:{port}"
        family = psutil.Process(server.pid).children(recursive=True)
        press_ctrl_c(server)
        said += rest.result(timeout=60)
        assert server.wait(60) == 0 and "Traceback" not in said, said
        assert not psutil.wait_procs(family, timeout=10)[1]
    finally:
        server.kill()
        server.wait()


def ask(url, path, **body):
    return httpx.post(f"{url}/api/{path}", json=body, timeout=60).raise_for_status().json()


def wait_until(condition):
    deadline = time.monotonic() + MINUTES / 1000
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(1)
    return found


def photograph(page, name):
    if folder := os.environ.get("CREDITFLOW_SCREENSHOTS"):
        page.wait_for_timeout(2500)
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    """A workspace whose one run failed, on the temporary server that it started for itself."""
    settings = QUICK + '[quality]\nfigures = "figures.csv"\n[curves]\nsupplied = "absent.csv"\n'
    folder = small_bank(tmp_path_factory.mktemp("served"), settings)
    (folder / "figures.csv").write_text("period,series,value\n2021-01,Deposits,lots\n")
    ended = process("run", "-w", folder)
    assert ended.code == 1 and "temporary Prefect server" in ended.err
    assert "Traceback" not in ended.err + (folder / ".creditflow/prefect/server.log").read_text()
    make_workspace(folder, settings=settings.partition("[curves]")[0])
    return folder


def test_runs_made_without_serve_show_there_later_behind_its_guards(bank):
    with (
        serving(bank, PREFECT_SERVER_API_AUTH_STRING="ana:secret") as url,
        httpx.Client(base_url=f"{url}/api", auth=("ana", "secret"), timeout=60) as client,
    ):
        assert httpx.post(f"{url}/api/flow_runs/filter").status_code == 401
        first = {"id": {"any_": [find_run(bank, "1").manifest["flow_run_id"]]}}
        tasks = client.post("task_runs/filter", json={"flow_runs": first}).json()
        states = {task["name"]: task["state_name"] for task in tasks}
        assert len(states) == len(GRAPH.stages) + 2
        assert {task["state_type"] for task in tasks} == {"COMPLETED", "FAILED"}
        assert (states["supplied_curves"], states["curve_backtest"]) == ("Failed", "Blocked")
        assert (states["scorecard"], states["publish"]) == ("Skipped", "Completed")

        assert client.get("admin/settings").json()["server"]["analytics_enabled"] is False
        assert client.post("flow_runs/filter", headers={"Origin": url}).status_code == 200
        for origin in ("http://site.invalid", "null"):
            assert client.post("flow_runs/filter", headers={"Origin": origin}).status_code == 403
        # A TLS proxy passes on its own name, in one header or the other.
        for header in ("Host", "X-Forwarded-Host"):
            proxied = {header: "risk.example", "Origin": "https://risk.example"}
            assert client.post("flow_runs/filter", headers=proxied).status_code == 200
            assert httpx.post(f"{url}/api/flow_runs/filter", headers=proxied).status_code == 401

        run = find_run(bank, "1")
        report = f"{url}/reports/{run.cutoff}/{run.id}/report.html"
        assert httpx.get(report).status_code == 401
        assert client.get(report).content == run.report.read_bytes()
        ended = process("run", "--cutoff", "2030-01", "-w", bank)
        assert "2030-01 was never loaded" in ended.err and "Traceback" not in ended.err


def test_trigger_see_a_failure_and_retry_in_the_ui(bank, page):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.set_default_timeout(MINUTES)
    # Without a graphics card, drawing the graph at full rate takes every core.
    page.add_init_script("requestAnimationFrame = f => setTimeout(() => f(performance.now()), 700)")
    with serving(bank) as url:
        run = trigger(page, url, "2021-03")
        assert run["name"] == "cut-off 2021-03" and "creditflow rerun" in run["state"]["message"]
        page.goto(f"{url}/v2/runs/flow-run/{run['id']}")
        page.get_by_role("tab", name="Details").click()
        page.get_by_text("Stage quality failed: figures.csv, line 2").first.wait_for()
        photograph(page, "failed")

        (bank / "figures.csv").write_text("period,series,value\n2021-01,Deposits,5\n")
        tasks = retry(page, url, run["id"])
        published = find_run(bank)
        assert published.cutoff == "2021-03" and not published.failed
        assert stages_in(published, "computed") == {"quality", "report", "workbook"}
        assert {"curve_counts", "curve_backtest", "migration"} <= stages_in(published, "reused")
        assert tasks["curve_backtest"]["state_name"] == "Cached"
        graph = dict(httpx.get(f"{url}/api/flow_runs/{run['id']}/graph-v2").json()["nodes"])
        parents = {parent["id"] for parent in graph[tasks["curve_fit"]["id"]]["parents"]}
        assert parents == {tasks["curve_counts"]["id"], tasks["past_cohorts"]["id"]}

        own = ask(url, "artifacts/filter", flow_runs={"id": {"any_": [run["id"]]}})
        artifacts = {artifact["key"]: artifact for artifact in own}
        assert artifacts.keys() == {"verdicts", "data-quality", "report"}
        page.goto(f"{url}/v2/artifacts/artifact/{artifacts['verdicts']['id']}")
        page.get_by_role("cell", name="performing_to_watch").first.wait_for()
        photograph(page, "verdicts")
        cards = {x["description"]: x["id"] for x in own if x["key"] == "report"}
        assert sorted(cards) == ["Run 2 failed: 2022-03", "Run 3 completed, attempt 2: 2022-03"]
        page.goto(f"{url}/v2/artifacts/artifact/{cards[max(cards)]}")
        link = page.get_by_role("link", name="Open the report")
        page.goto(link.evaluate("link => link.href"))
        page.get_by_role("heading", name="Credit risk in 2022-03").wait_for()
        assert httpx.get(f"{url}/api/health", headers={"Host": "site.invalid"}).status_code == 403
        page.goto("about:blank")

        # A command finds the server that is up, rather than start another.
        by_command = process("run", "--cutoff", "2021-03", "-w", bank)
        assert by_command.code == 0 and "temporary" not in by_command.err
        assert len(ask(url, "flow_runs/filter", flow_runs={"name": {"any_": [run["name"]]}})) == 2
    assert all(address.startswith((url, "data:", "blob:")) for address in requested)


def trigger(page, url, cutoff):
    """Fill in the deployment's form, and give the run once it has failed."""
    [deployment] = ask(url, "deployments/filter")
    assert deployment["schedules"][0]["schedule"]["cron"] == "0 6 5 * *"
    page.goto(f"{url}/v2/deployments/deployment/{deployment['id']}")
    page.get_by_role("button", name="Run", exact=True).first.click()
    page.get_by_role("menuitem", name="Custom run").click()
    page.get_by_role("textbox", name="cutoff").fill(cutoff)
    with page.expect_response("**/create_flow_run") as created:
        page.get_by_role("button", name="Submit").click()
    wanted = {"id": {"any_": [created.value.json()["id"]]}, "state": {"type": {"any_": ["FAILED"]}}}
    page.goto("about:blank")
    return wait_until(lambda: ask(url, "flow_runs/filter", flow_runs=wanted))[0]


def retry(page, url, flow_run):
    """Press Retry on the run's page, and give the second try's tasks once all have completed."""
    page.get_by_role("button", name="Open menu").first.click()
    page.get_by_role("menuitem", name="Retry").click()
    with page.expect_response("**/set_state"):
        page.get_by_role("alertdialog").get_by_role("button", name="Retry").click()
    page.goto("about:blank")

    def completed():
        tasks = ask(url, "task_runs/filter", flow_runs={"id": {"any_": [flow_run]}})
        done = [t for t in tasks if (t["flow_run_run_count"], t["state_type"]) == (2, "COMPLETED")]
        return len(done) == len(GRAPH.stages) + 2 and {task["name"]: task for task in done}

    tasks = wait_until(completed)
    page.goto(f"{url}/v2/runs/flow-run/{flow_run}")
    page.get_by_text("Completed", exact=True).first.wait_for()
    photograph(page, "retried")
    return tasks


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--host", "0.0.0.0"], "PREFECT_SERVER_API_AUTH_STRING"),
        (["--schedule", "monthly"], "cron"),
    ],
)
def test_what_serve_refuses_before_it_listens(tmp_path, options, words):
    ended = process("serve", "-w", make_workspace(tmp_path), *options)
    assert ended.code == 1 and words in ended.err and "Traceback" not in ended.err


def test_a_configured_server_that_is_down_is_named(tmp_path):
    url = f"http://127.0.0.1:{free_port()}/api"
    ended = process("run", "-w", small_bank(tmp_path), PREFECT_API_URL=url)
    assert ended.code == 1 and url in ended.err and "Traceback" not in ended.err
