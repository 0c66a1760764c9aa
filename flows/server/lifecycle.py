"""Reporting to a Prefect server: the bank's, or the workspace's own."""

import os
import queue
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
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
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)
from prefect.states import Completed, Crashed, Failed

from ...schemas.errors import WorkspaceError
from ...tasks.runtime.published import published_runs
from ...tasks.runtime.workspace import held_by, private_folder
from .address import Address, Plan, Server, read_address

_SETTLE_SECONDS = 30
_UNDER_WAY = [StateType.RUNNING, StateType.PENDING, StateType.CANCELLING]

# The tasks that this process has ended. A private server stays up until it has stored them all.
ended_tasks: set[UUID] = set()


@contextmanager
def reporting_to(
    server: Server, wait_seconds: float = 0, workspace: Path | None = None
) -> Iterator[str]:
    """Use a server of our own, and stop it afterwards unless it is to stay."""
    try:
        address = server.address(wait_seconds)
        with _settings_for(address):
            # Nothing else uses this database, so on a new server a run still under way was killed.
            if server.process and workspace and not held_by(private_folder(workspace, "lock")):
                settle_runs(workspace)
            try:
                yield address.url
            finally:
                if address.answers():
                    _let_it_record(wait=bool(server.process) and server.plan.kind != "kept")
                else:
                    _drop_unsent()
    finally:
        server.release()


def own_server(folder: Path) -> AbstractContextManager[str]:
    """A server on a database in `folder`, for as long as the block lasts."""
    return reporting_to(Server(folder, Plan("private", None)))


@contextmanager
def _settings_for(address: Address) -> Iterator[None]:
    # A bank's web proxy cannot reach this machine's loopback, and has no business seeing it.
    host = urlsplit(address.url).hostname or ""
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if host not in bypass.split(","):
        os.environ["no_proxy"] = os.environ["NO_PROXY"] = f"{bypass},{host}".lstrip(",")
    # Five retries would take a minute for each call to a server that has been killed.
    updates: dict[Any, Any] = {PREFECT_API_URL: address.url, PREFECT_CLIENT_MAX_RETRIES: 1}
    if address.password:
        updates[PREFECT_API_AUTH_STRING] = address.password
    with temporary_settings(updates):
        yield


def require_answer(url: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise WorkspaceError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset "
                "PREFECT_API_URL, in the environment or your Prefect profile, to run without it."
            )


def own_server_is_gone(workspace: Path) -> bool:
    """Prefect would spend ten seconds on each call to it."""
    own = read_address(private_folder(workspace, "prefect"))
    return bool(own and own.url == get_current_settings().api.url and not own.answers())


def settle_runs(workspace: Path, only: str | None = None) -> None:
    """Give flow runs whose process has gone their true state. One may have published first."""
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        kinds = filters.FlowRunFilterStateType(any_=[*_UNDER_WAY, StateType.CRASHED])
        wanted = filters.FlowRunFilter(
            state=filters.FlowRunFilterState(type=kinds),
            id=filters.FlowRunFilterId(any_=[UUID(only)]) if only else None,
        )
        if not (runs := client.read_flow_runs(flow_run_filter=wanted)):
            return
        endings = {}
        for published in published_runs(workspace):
            with suppress(WorkspaceError):
                ending = Failed if published.failed else Completed
                endings[published.manifest["flow_run_id"]] = ending(
                    message=f"Published as run {published.id}."
                )
        stopped = Crashed(message="Its process was stopped. Retry, or run `creditflow rerun`.")
        for run in runs:
            if str(run.id) in endings or run.state_type != StateType.CRASHED:
                client.set_flow_run_state(run.id, endings.get(str(run.id), stopped), force=True)
        state = filters.TaskRunFilterState(type=filters.TaskRunFilterStateType(any_=_UNDER_WAY))
        own = filters.TaskRunFilterFlowRunId(any_=[run.id for run in runs])
        for task in client.read_task_runs(
            task_run_filter=filters.TaskRunFilter(state=state, flow_run_id=own)
        ):
            client.set_task_run_state(task.id, Crashed(message=stopped.message), force=True)


def _let_it_record(*, wait: bool) -> None:
    """Task states reach the server as events, and it stores them a little later."""
    APILogWorker.drain_all(timeout=_SETTLE_SECONDS)
    EventsWorker.drain_all(timeout=_SETTLE_SECONDS)
    if not wait:
        return ended_tasks.clear()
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


def _drop_unsent() -> None:
    """At exit Prefect would offer each event to a server that has gone, for minutes on end."""
    for kind in (EventsWorker, APILogWorker):
        for worker in list(getattr(kind, "_instances", {}).values()):
            with suppress(AttributeError, queue.Empty):
                while True:
                    worker._queue.get_nowait()
