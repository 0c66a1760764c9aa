"""Starting the monthly flow from a command or from Python, with a server to report to."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..schemas.months import month_number
from ..schemas.settings import load_settings
from ..tasks.runtime.published import PublishedRun, find_run
from ..tasks.runtime.workspace import require_workspace
from ..tasks.warehouse.connection import require_readable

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
    with flow_session(folder):
        return run_in_session(folder, cutoff, from_stage, month)


@contextmanager
def flow_session(workspace: Path) -> Iterator[None]:
    """A server for one run or many. What is plainly wrong is said before one is started."""
    settings = load_settings(workspace)
    require_readable(workspace)

    from .server.lifecycle import prefect_server

    quieten_prefect()
    with prefect_server(workspace, settings.engine.wait_seconds):
        yield


def run_in_session(
    workspace: Path, cutoff: str | None, from_stage: str | None = None, month: str | None = None
) -> PublishedRun:
    from .monthly import monthly

    return monthly(cutoff or "", from_stage or "", str(workspace), month or "")


def quieten_prefect() -> None:
    """Keep Prefect's account of each state change for its UI. The terminal has our own."""
    from prefect.logging.configuration import ensure_logging_setup
    from prefect.logging.handlers import PrefectConsoleHandler

    ensure_logging_setup()
    for logger in (logging.getLogger(), logging.getLogger("prefect")):
        for handler in logger.handlers:
            if isinstance(handler, PrefectConsoleHandler):
                handler.addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    return record.levelno >= logging.WARNING and not record.name.endswith("_runs")
