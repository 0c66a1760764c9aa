"""Which Prefect server a run reports to, and running one on the workspace's own database."""

import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import StateType
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    get_current_settings,
    temporary_settings,
)
from prefect.states import Crashed

from ...schemas.errors import BusyError, WorkspaceError
from ...tasks.runtime.progress import log
from ...tasks.runtime.workspace import locked, private_folder

_ADDRESS = "address.txt"
_START_SECONDS, _SETTLE_SECONDS = 600, 30
_UNDER_WAY = [StateType.RUNNING, StateType.PENDING, StateType.CANCELLING]

# The tasks that this process has ended. Its own server stays up until it has stored them all.
ended_tasks: set[UUID] = set()


@contextmanager
def prefect_server(workspace: Path, wait_seconds: float) -> Iterator[None]:
    """The configured server; else that of `serve`; else a temporary one."""
    if url := get_current_settings().api.url:
        _require_answer(url)
        yield
        return
    folder = private_folder(workspace, "prefect")
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder, "a cut-off run", 0))
        except BusyError:
            # The address counts only while its lock is held: a killed `serve` leaves it behind.
            url = _served_address(folder, wait_seconds)
            if not url:
                stack.enter_context(locked(folder, "a cut-off run", wait_seconds))
        stack.enter_context(_reporting_to(url) if url else own_server(folder))
        yield


@contextmanager
def own_server(folder: Path, host: str = "127.0.0.1", port: int = 0) -> Iterator[str]:
    """Run a server on the database in `folder`, whose lock the caller holds.

    With a port it is `serve`'s, with the UI and the scheduler, and other commands can find it.
    """
    address = folder / _ADDRESS
    address.unlink(missing_ok=True)
    if port:
        address.touch()
    log.info("Starting %s Prefect server", "the" if port else "a temporary")
    with (folder / "server.log").open("wb") as errors:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.process", host, str(port)],
            cwd=folder,
            env=_environment(folder, serving=bool(port)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            # Ctrl-C is for this process, which stops the server once it has recorded the run.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    with process:
        try:
            reached = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            reached = f"[{reached}]" if ":" in reached else reached
            url = f"http://{reached}:{_port(process, folder)}/api"
            with _reporting_to(url):
                _close_abandoned_runs()
                if port:
                    address.write_text(url, encoding="utf-8")
                try:
                    yield url
                finally:
                    _let_it_record()
        finally:
            address.unlink(missing_ok=True)
            assert process.stdin
            process.stdin.close()
            process.wait()


@contextmanager
def _reporting_to(url: str) -> Iterator[None]:
    # A bank's web proxy cannot reach this machine's loopback, and has no business seeing it.
    host = urlsplit(url).hostname or ""
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if host not in bypass.split(","):
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{bypass},{host}".lstrip(",")
    updates: dict[Any, Any] = {PREFECT_API_URL: url}
    if password := get_current_settings().server.api.auth_string:
        updates[PREFECT_API_AUTH_STRING] = password.get_secret_value()
    with temporary_settings(updates):
        yield


def _environment(folder: Path, *, serving: bool) -> dict[str, str]:
    """The server's settings: none of the user's but its password, since the database is ours."""
    settings = get_current_settings()
    kept = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    if password := settings.server.api.auth_string:
        kept["PREFECT_SERVER_API_AUTH_STRING"] = password.get_secret_value()
    return kept | {
        "PREFECT_HOME": str(folder),
        # Relative, since a folder's name may hold signs that mean something in a URL.
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///./prefect.db",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "false",
        "PREFECT__SERVER_EPHEMERAL": "" if serving else "1",
    }


def _port(process: subprocess.Popen[bytes], folder: Path) -> int:
    lines: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        for line in process.stdout or ():
            if line.strip().isdigit():
                break
        else:
            line = b""
        lines.put(line)

    threading.Thread(target=listen, daemon=True).start()
    for waited in range(10, _START_SECONDS + 1, 10):
        with suppress(queue.Empty):
            if line := lines.get(timeout=10):
                return int(line)
            break
        log.info("Still starting Prefect (%d s); the first start builds its database", waited)
    process.kill()
    said = (folder / "server.log").read_text(errors="replace").strip().splitlines() or ["no answer"]
    remedy = (
        "Stop what is using that port, or choose another with --port."
        if "cannot listen" in said[-1]
        else f"See {folder / 'server.log'}. Deleting that folder loses only the UI's history."
    )
    raise WorkspaceError(f"The Prefect server did not start: {said[-1]}. {remedy}")


def _served_address(folder: Path, wait_seconds: float) -> str | None:
    """The file is there but empty while `serve` is starting."""
    deadline = time.monotonic() + wait_seconds
    with suppress(FileNotFoundError):
        while not (url := (folder / _ADDRESS).read_text("utf-8")) and time.monotonic() < deadline:
            time.sleep(0.2)
        return url
    return None


def _require_answer(url: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise WorkspaceError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset "
                "PREFECT_API_URL, in the environment or your Prefect profile, to run without it."
            )


def _close_abandoned_runs() -> None:
    """Nothing else uses this database, so a run still under way was killed."""
    with get_client(sync_client=True) as client:
        kinds = filters.FlowRunFilterStateType(any_=_UNDER_WAY)
        wanted = filters.FlowRunFilter(state=filters.FlowRunFilterState(type=kinds))
        message = "Its process was stopped. Retry, or run `creditflow rerun`."
        for run in client.read_flow_runs(flow_run_filter=wanted):
            client.set_flow_run_state(run.id, Crashed(message=message), force=True)
        state = filters.TaskRunFilterState(type=filters.TaskRunFilterStateType(any_=_UNDER_WAY))
        for task in client.read_task_runs(task_run_filter=filters.TaskRunFilter(state=state)):
            client.set_task_run_state(task.id, Crashed(message=message), force=True)


def _let_it_record() -> None:
    """Task states reach the server as events, and it stores them a little later."""
    APILogWorker.drain_all(timeout=_SETTLE_SECONDS)
    EventsWorker.drain_all(timeout=_SETTLE_SECONDS)
    deadline = time.monotonic() + _SETTLE_SECONDS
    # A server that has died cannot be waited for, and must not hide the run's own outcome.
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while ended_tasks and time.monotonic() < deadline:
            ids = filters.TaskRunFilterId(any_=list(ended_tasks)[:100])
            for task in client.read_task_runs(task_run_filter=filters.TaskRunFilter(id=ids)):
                if task.state and task.state.is_final():
                    ended_tasks.discard(task.id)
            time.sleep(0.1)
    ended_tasks.clear()
