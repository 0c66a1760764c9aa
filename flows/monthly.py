"""The monthly flow: load, then the stages of `graph`, then publish."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from prefect import flow, get_client, runtime
from prefect.logging.handlers import APILogHandler
from prefect.states import Failed

from ..schemas.errors import RunError
from ..schemas.months import month_name
from ..tasks.runtime.faults import explained
from ..tasks.runtime.progress import log
from ..tasks.runtime.published import PublishedRun
from ..tasks.runtime.workspace import require_workspace
from .graph import GRAPH
from .runner import Runner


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
    try:
        with _logs_to_prefect(), ExitStack() as held:
            # A retry resumes. What the first try was told to compute again, it has.
            first_try = runtime.flow_run.run_count <= 1
            forced = GRAPH.following(from_stage.strip()) if from_stage and first_try else set()
            runner = Runner(require_workspace(Path(workspace)), held, forced)
            _pin(runner.load(cutoff.strip(), month.strip()))
            for stage in GRAPH.stages:
                runner.submit(stage)
            published = runner.publish()
        if published.failed:
            raise RunError(_failure(published), published)
    except Exception as error:
        if (message := explained(error)) is None:
            raise
        # Returned rather than raised, which would log a traceback for a user's mistake.
        return Failed(message=message, data=error)
    return published


def _pin(cutoff: int) -> None:
    """Name the run by its cut-off, and keep that for a retry, whatever arrives meanwhile."""
    name = month_name(cutoff)
    if runtime.flow_run.parameters.get("cutoff") != name:
        with get_client(sync_client=True) as client:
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
