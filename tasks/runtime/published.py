"""Published runs: finding them, and reading their manifests and tables."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...schemas.errors import InputError, WorkspaceError
from .workspace import RUNS, require_known_format

if TYPE_CHECKING:
    import polars as pl

MANIFEST, REPORT, TABLES = "manifest.json", "report.html", "tables"
# The number counts the workspace's runs, so their order does not rest on a clock.
_RUN_ID = re.compile(r"(\d+)-\d{8}T\d{6}Z")


@dataclass(frozen=True)
class PublishedRun:
    """The folder `runs/<cut-off>/<run id>`, which never changes.

    Attributes:
        folder: Where it lies.
        id, number, cutoff: Its names, any of which finds it again.
        month: The month that it reports: the last that it read.
        report: The path of its report.
        manifest: Its inputs, settings, versions, stages and hashes.
        failed: The stages that failed.
    """

    folder: Path

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def number(self) -> int:
        return int(self.id.partition("-")[0])

    @property
    def cutoff(self) -> str:
        return self.folder.parent.name

    @property
    def month(self) -> str:
        return self.manifest["last_month"]

    @property
    def report(self) -> Path:
        return self.folder / REPORT

    @cached_property
    def manifest(self) -> dict[str, Any]:
        path = self.folder / MANIFEST
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
            require_known_format(manifest["format_version"], str(path))
        except (OSError, ValueError, KeyError, TypeError):
            raise WorkspaceError(
                f"{path} is damaged. Restore it from a backup, or move its folder out of runs/."
            ) from None
        return manifest

    @property
    def failed(self) -> list[str]:
        """The stages that failed."""
        return [stage["name"] for stage in self.manifest["stages"] if stage["state"] == "failed"]

    def table(self, name: str) -> "pl.DataFrame":
        """One of its tables, such as `verdicts`."""
        import polars as pl

        return pl.read_parquet(self.table_path(name), glob=False, hive_partitioning=False)

    def table_path(self, name: str) -> Path:
        """The Parquet file of one of its tables."""
        if name not in self.manifest["tables"]:
            raise InputError(
                f"Run {self.id} has no table {name!r}. It has "
                f"{', '.join(self.manifest['tables']) or 'none'}; its report says what was skipped."
            )
        return self.folder / TABLES / f"{name}.parquet"


def published_runs(workspace: Path) -> list[PublishedRun]:
    """Every run, the newest last."""
    manifests = (workspace / RUNS).glob(f"????-??/*/{MANIFEST}")
    runs = [PublishedRun(path.parent) for path in manifests if _RUN_ID.fullmatch(path.parent.name)]
    return sorted(runs, key=lambda run: (run.number, run.id))


def find_run(
    workspace: Path | str = ".", name: str | int | None = None, *, month: str | None = None
) -> PublishedRun:
    """Find a published run.

    Args:
        workspace: The folder with `runs/`.
        name: A run's id or number, or a cut-off as YYYY-MM for its newest run. By default the
            newest run of all.
        month: Only runs that report this month, as YYYY-MM.

    Returns:
        The run, whose `table` gives each result as a Polars frame.

    Example:
        In the folder that `creditflow demo` made:

        >>> from creditflow.flows import find_run
        >>> find_run(".", 1).table("verdicts").columns[:2]
        ['segment', 'curve']
    """
    runs = published_runs(Path(workspace))
    if not runs:
        raise InputError("No run has been published here yet. Make one with `creditflow run`.")
    if month and not (runs := [run for run in runs if run.month == month]):
        raise InputError(f"No run reports {month}. Make one with `creditflow run --month {month}`.")
    if found := [run for run in runs if name is None or Path(str(name)).name in _names(run)]:
        return found[-1]
    cutoffs = sorted({run.cutoff for run in runs})
    raise InputError(
        f"No published run matches {name!r}. The cut-offs with runs are {', '.join(cutoffs)}; "
        "`creditflow status` lists the runs."
    )


def restated_months(run: PublishedRun, digests: dict[str, str]) -> list[str]:
    """The months whose content has changed, given today's digests up to the run's last month."""
    read = run.manifest["months"]
    return sorted(month for month in {*read, *digests} if read.get(month) != digests.get(month))


def _names(run: PublishedRun) -> Iterator[str]:
    yield from (run.id, run.cutoff, str(run.number), run.id.partition("-")[0])


def unresolved_failures(workspace: Path) -> list[PublishedRun]:
    """The failed runs that are still the newest of their cut-off, the newest last."""
    newest = {run.cutoff: run for run in published_runs(workspace)}
    return sorted((run for run in newest.values() if run.failed), key=lambda run: run.number)
