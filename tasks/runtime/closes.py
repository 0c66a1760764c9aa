"""The ledger of closes: which run is the booked figure of each month.

Each entry is a file of `closes/` that appears whole and is never changed. It holds the hash of the
one before it, and of its run's manifest, which holds those of the run's tables.
"""

import datetime as dt
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from ...schemas.errors import InputError, WorkspaceError
from ...schemas.text import printable
from .hashes import content_hash, file_hash
from .published import MANIFEST, TABLES, PublishedRun
from .workspace import CLOSES, RUNS, user_name, write_whole


@dataclass(frozen=True)
class Entry:
    """One close, or the reopening of one. `accepted` are the findings that it was made despite."""

    number: int
    action: Literal["closed", "reopened"]
    month: str
    run_id: str
    cutoff: str
    manifest_sha256: str
    provision: float
    exposure: float
    by: str
    at: str
    note: str
    accepted: list[str]
    previous_sha256: str | None

    def run(self, workspace: Path) -> PublishedRun:
        """The run, once it is sure to be as it was closed."""
        if damage := self.damage(workspace):
            raise WorkspaceError(damage)
        return self._run(workspace)

    def damage(self, workspace: Path) -> str | None:
        """What has been altered or deleted of the run, as a sentence."""
        run = self._run(workspace)
        found = _differs(run.folder, MANIFEST, self.manifest_sha256, workspace)
        if not found:
            tables = {f"{TABLES}/{name}.parquet": x for name, x in run.manifest["tables"].items()}
            files = (tables | run.manifest["files"]).items()
            found = ", ".join(
                filter(None, (_differs(run.folder, name, sha, workspace) for name, sha in files))
            )
        if not found:
            return None
        return (
            f"Run {self.run_id}, which closed {self.month}, is not as it was: {found}. Restore "
            f"{run.folder} from a backup."
        )

    def _run(self, workspace: Path) -> PublishedRun:
        return PublishedRun(workspace / RUNS / self.cutoff / self.run_id)


def read_ledger(workspace: Path) -> list[Entry]:
    """Every entry, the newest last."""
    entries, previous = [], None
    for number, path in enumerate(sorted((workspace / CLOSES).glob("[0-9]*.json")), start=1):
        try:
            entry = Entry(**json.loads(path.read_text(encoding="utf-8")))
        except (ValueError, TypeError):
            entry = None
        if not entry or (entry.number, entry.previous_sha256) != (number, previous):
            raise WorkspaceError(
                f"{path}, or the entry before it, has been altered or removed. Restore {CLOSES}/ "
                "from a backup."
            )
        entries.append(entry)
        previous = content_hash(path)
    return entries


def booked(workspace: Path) -> dict[str, Entry]:
    """The close that stands for each month, the newest last."""
    standing: dict[str, Entry] = {}
    for entry in read_ledger(workspace):
        standing.pop(entry.month, None)
        if entry.action == "closed":
            standing[entry.month] = entry
    return dict(sorted(standing.items()))


def opening_close(workspace: Path, month: str) -> Entry | None:
    """The close that a month opens from: the last one before it."""
    return next((x for x in reversed(booked(workspace).values()) if x.month < month), None)


def close(
    workspace: Path, run: PublishedRun, *, note: str = "", asked: list[str], accept: bool
) -> Entry:
    """Book a run as the figure of its last month. The caller holds the workspace's lock.

    `asked` is what the run asks action on, which only `accept` passes over.
    """
    month, standing = run.month, booked(workspace)
    if run.failed:
        raise InputError(
            f"Run {run.id} failed, and cannot be closed. Mend it, and close the rerun."
        )
    if "ecl" not in run.manifest["tables"]:
        raise InputError(f"Run {run.id} has no provision to book. Its report says why.")
    if last := next((x for x in reversed(standing.values()) if x.month >= month), None):
        raise InputError(
            f"{last.month} is closed, by run {last.run_id}. To close {month} with another run, "
            "first reopen each month from the last back to it, with `creditflow close --reopen`."
        )
    opening = opening_close(workspace, month)
    if run.manifest.get("opened_from") != (opening and opening.run_id):
        raise InputError(
            f"Run {run.id} does not open from the close that stands before {month}. Run "
            f"`creditflow run --month {month}` again, and close that run."
        )
    if asked and not accept:
        found = "".join(f"\n  - {printable(text)}" for text in asked)
        raise InputError(
            f"Run {run.id} asks for action. To close it all the same, add --accept.{found}"
        )
    weighted = run.table("ecl").filter(scenario="weighted")
    entry = _next(
        workspace,
        action="closed",
        month=month,
        run_id=run.id,
        cutoff=run.cutoff,
        manifest_sha256=content_hash(run.folder / MANIFEST),
        provision=round(float(weighted["ecl"].sum()), 2),
        exposure=round(float(weighted["exposure"].sum()), 2),
        note=note,
        accepted=asked,
    )
    if entry.damage(workspace):
        raise InputError(f"The files of run {run.id} do not match its manifest. Run it again.")
    return _written(workspace, entry)


def reopen(workspace: Path, *, note: str = "") -> Entry:
    """Withdraw the last close. Only that one can be, since each month opens from the one before."""
    if not (standing := booked(workspace)):
        raise InputError("No month is closed, so none can be reopened.")
    last = asdict(list(standing.values())[-1])
    return _written(
        workspace, _next(workspace, **last | {"action": "reopened", "note": note, "accepted": []})
    )


def _next(workspace: Path, **facts: object) -> Entry:
    number, files = (
        len(read_ledger(workspace)) + 1,
        sorted((workspace / CLOSES).glob("[0-9]*.json")),
    )
    stamp = {
        "number": number,
        "by": user_name(),
        "at": f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%SZ}",
        "previous_sha256": content_hash(files[-1]) if files else None,
    }
    return Entry(**facts | stamp)  # pyright: ignore[reportArgumentType]


def _written(workspace: Path, entry: Entry) -> Entry:
    path = workspace / CLOSES / f"{entry.number:05d}-{entry.month}-{entry.action}.json"
    write_whole(path, json.dumps(asdict(entry), indent=1, ensure_ascii=False).encode())
    return entry


def _differs(folder: Path, name: str, sha256: str, workspace: Path) -> str | None:
    if not (folder / name).exists():
        return f"{name} was deleted"
    return None if file_hash(folder / name, workspace) == sha256 else f"{name} was altered"
