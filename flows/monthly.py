"""The monthly flow: load, then the stages of `graph`, then publish.

A deployment runs a pickled copy of the flow's function, so it leaves the graph to `Runner`.
"""

import datetime as dt
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
from prefect import flow, get_client, runtime
from prefect.client.schemas.objects import State
from prefect.logging.handlers import APILogHandler
from prefect.states import Completed, Failed

from ..schemas.errors import RunError
from ..schemas.months import month_name
from ..schemas.settings import load_settings
from ..tasks.runtime.attempt import clear_attempt
from ..tasks.runtime.faults import cause_of, explained, naming_a_full_disk
from ..tasks.runtime.progress import log
from ..tasks.runtime.published import PublishedRun
from ..tasks.runtime.workspace import require_workspace
from .runner import Runner
from .server.artifacts import create_artifacts
from .server.lifecycle import own_server_is_gone
from .server.notices import send_completion, send_failure, send_lateness


def _run_name() -> str:
    return f"cut-off {runtime.flow_run.parameters.get('cutoff') or '(latest)'}"


@flow(name="creditflow", flow_run_name=_run_name, persist_result=False)
def monthly(cutoff: str = "", from_stage: str = "", workspace: str = ".", month: str = "") -> Any:
    """Load what is new in the inbox, run every analysis that the data allows, and publish.

    Args:
        cutoff: The last month used to estimate, as YYYY-MM. Empty: the newest month less 12.
        from_stage: Compute this stage and all that follow it again, even if nothing changed.
        workspace: The folder with creditflow.toml and inbox/.
        month: The month to report, as YYYY-MM, in place of the cut-off. Empty: the newest.
    """
    settings = None
    try:
        folder = require_workspace(Path(workspace))
        settings = load_settings(folder)
        with _logs_to_prefect(), naming_a_full_disk(folder):
            with ExitStack() as held:
                # A retry resumes. What the first try was told to compute again, it has.
                first_try = runtime.flow_run.run_count <= 1
                runner = Runner(folder, held, from_stage.strip() if first_try else "")
                _pin(folder, runner.load(cutoff.strip(), month.strip()))
                if "auto-scheduled" in runtime.flow_run.tags and runner.has_nothing_new():
                    return _without_an_extract(runner)
                runner.submit_stages()
                published = runner.publish()
            # The workspace is free by now, whatever the server does.
            create_artifacts(published, runner.quality_rows())
            if published.failed:
                raise RunError(_failure(published), published)
            send_completion(settings, published)
    except Exception as error:
        message = explained(error)
        if settings:
            send_failure(settings, Path(workspace), cause_of(error))
        if message is None:
            raise
        # Returned rather than raised, which would log a traceback for a user's mistake.
        return Failed(message=message, data=error)
    return published


def _without_an_extract(runner: Runner) -> State[Any]:
    """A scheduled run does not publish an old month again as if it were news."""
    clear_attempt(runner.workspace)
    book, today = runner.run.book, dt.date.today()
    due = book.last_month + book.step
    if due >= today.year * 12 + today.month - 1:
        return Completed(
            name="Skipped", message=f"{month_name(book.last_month)} has been run already."
        )
    send_lateness(runner.settings, runner.workspace, month_name(due))
    return Failed(name="Overdue", message=f"The extract of {month_name(due)} has not arrived.")


def _pin(workspace: Path, cutoff: int) -> None:
    """Name the run by its cut-off, and keep that for a retry, whatever arrives meanwhile."""
    name = month_name(cutoff)
    if runtime.flow_run.parameters.get("cutoff") != name and not own_server_is_gone(workspace):
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            parameters = runtime.flow_run.parameters | {"cutoff": name}
            client.update_flow_run(
                runtime.flow_run.id, name=f"cut-off {name}", parameters=parameters
            )


def _failure(published: PublishedRun) -> str:
    failed = [stage for stage in published.manifest["stages"] if stage["state"] == "failed"]
    causes = "\n".join(f"Stage {stage['name']} failed: {stage['reason']['en']}" for stage in failed)
    workspace = published.folder.parents[2]
    return (
        f"{causes}\nThe other results are published. Once the cause is mended, resume with: "
        f'creditflow rerun {published.id} -w "{workspace}"'
    )


@contextmanager
def _logs_to_prefect() -> Iterator[None]:
    handler = APILogHandler()
    # Another thread of a notebook may log while no run is its own.
    handler.addFilter(lambda _: bool(runtime.flow_run.id))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
