"""Starting the monthly flow from a command or from Python, with a server to report to."""

import logging
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from ..schemas.errors import RunError, WorkspaceError
from ..schemas.months import month_number
from ..schemas.settings import EngineSettings, load_settings
from ..tasks.runtime.attempt import Attempt
from ..tasks.runtime.faults import naming_a_full_disk
from ..tasks.runtime.progress import log
from ..tasks.runtime.published import PublishedRun, find_run, published_runs
from ..tasks.runtime.workspace import PRIVATE, private_folder, require_workspace
from ..tasks.warehouse.connection import require_readable
from .second import second
from .server.address import Plan, Server, new_password

__all__ = ["PublishedRun", "find_run", "flow_session", "run_cutoff"]


def run_cutoff(
    workspace: Path | str = ".",
    cutoff: str | None = None,
    *,
    from_stage: str | None = None,
    month: str | None = None,
) -> PublishedRun:
    """Do what `creditflow run` does: load what is new, run every analysis, and publish.

    Args:
        workspace: The folder with `creditflow.toml` and `inbox/`.
        cutoff: The last month used to estimate, as YYYY-MM. By default the newest month less 12.
        from_stage: A stage or analysis to compute again with all that follows it.
        month: The month to report, in place of the cut-off, which is then 12 months before it.

    Returns:
        The published run.

    Raises:
        RunError: A stage failed. Its `published` is the run with the other results.

    Example:
        In the folder that `creditflow demo` made:

        >>> from creditflow.flows import run_cutoff
        >>> run_cutoff(".", "2024-12").manifest["last_month"]
        '2025-12'
    """
    folder = require_workspace(Path(workspace))
    for given in filter(None, (cutoff, month)):
        month_number(given)
    # A stage's name is checked in the flow, before anything is loaded.
    attempt = None if from_stage else Attempt(cutoff or "", month=month or "")
    with flow_session(folder, attempt=attempt):
        return run_in_session(folder, cutoff, from_stage, month)


@contextmanager
def flow_session(workspace: Path, *, attempt: Attempt | None = None) -> Iterator[None]:
    """A server for one run or many: the configured one, else that of `serve`, else our own.

    The inbox of an `attempt` that is to follow is loaded while our own starts.
    """
    settings = load_settings(workspace)
    engine = settings.engine
    with naming_a_full_disk(workspace), ExitStack() as held:
        require_readable(workspace)
        url, server = _url_or_server(workspace, engine, held)

        from .ahead import loaded_ahead
        from .graph import GRAPH
        from .server.lifecycle import reporting_to, require_answer

        quieten_prefect()
        if server and server.process:
            ahead = attempt and held.enter_context(loaded_ahead(workspace, settings, attempt))
            if (ahead and ahead.is_new) or not published_runs(workspace):
                if other := second.get():
                    other.start()
                here = [x for x in GRAPH.stages if not (other and x in other.stages)]
                # The flow's first calls to a new server are slow, and leave a core idle.
                importing = held.enter_context(ThreadPoolExecutor(1))
                for analysis in dict.fromkeys(stage.analysis for stage in here):
                    importing.submit(analysis.load)
        if url:
            require_answer(url)
        with reporting_to(server, engine.wait_seconds, workspace) if server else nullcontext():
            yield


def _url_or_server(
    workspace: Path, engine: EngineSettings, held: ExitStack
) -> tuple[str | None, Server | None]:
    """Only Prefect knows its settings, and takes a second to import. So where the last run needed
    our own server, that starts first."""

    def own() -> Server:
        minutes = os.environ.get("CREDITFLOW_SERVER_IDLE_MINUTES", engine.server_idle_minutes)
        idle = 60 * float(minutes)
        plan = Plan("kept" if idle else "private", new_password(), idle_seconds=idle)
        held.callback((server := Server(private_folder(workspace, "prefect"), plan)).release)
        return server

    needed = workspace / PRIVATE / "prefect" / "needed"
    likely = needed.exists() and "PREFECT_API_URL" not in os.environ
    server = own() if likely and "prefect" not in sys.modules else None
    from prefect.settings import get_current_settings

    if not (url := get_current_settings().api.url):
        server = server or own()
        needed.touch()
        return None, server
    if server:
        server.abandon()
        needed.unlink(missing_ok=True)
    return url, None


def run_in_session(
    workspace: Path, cutoff: str | None, from_stage: str | None = None, month: str | None = None
) -> PublishedRun:
    import httpx

    from .monthly import monthly

    before = published_runs(workspace)
    try:
        return monthly(cutoff or "", from_stage or "", str(workspace), month or "")
    except (httpx.HTTPError, RuntimeError) as error:
        if not isinstance(error, httpx.HTTPError) and not isinstance(
            error.__cause__, httpx.HTTPError
        ):
            raise
        cause = (
            "The Prefect server stopped answering "
            f"({str(error).splitlines()[0] if str(error) else type(error).__name__})"
        )
    # The results do not depend on the server.
    if (runs := published_runs(workspace)) == before:
        raise WorkspaceError(f"{cause}. Nothing was published. Run the command again.")
    log.warning("%s. The run is published, and its state there may be out of date", cause)
    if runs[-1].failed:
        raise RunError(f"Run {runs[-1].id} failed. `creditflow status` says why.", runs[-1])
    return runs[-1]


def quieten_prefect() -> None:
    """Keep Prefect's account of each state change for its UI. The terminal has our own."""
    from prefect.logging.configuration import ensure_logging_setup
    from prefect.logging.handlers import PrefectConsoleHandler

    ensure_logging_setup()
    # A server that has gone is said once, in our own words, and not by each of Prefect's workers.
    for name in ("events.clients", "_internal", "_internal.concurrency"):
        logging.getLogger(f"prefect.{name}").addFilter(_is_critical)
    for logger in (logging.getLogger(), logging.getLogger("prefect")):
        for handler in logger.handlers:
            if isinstance(handler, PrefectConsoleHandler):
                handler.addFilter(_is_news)


def _is_critical(record: logging.LogRecord) -> bool:
    """Prefect's internal loggers take no notice of their level."""
    return record.levelno >= logging.CRITICAL


def _is_news(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING and not record.name.endswith("_runs")
