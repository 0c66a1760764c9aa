"""Where things are in a workspace, who may change it, and how a folder appears in one step."""

import getpass
import os
import platform
import shutil
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from ...schemas.errors import BusyError, WorkspaceError
from .progress import log

# Of the warehouse and the manifest together. Raise it only with a migration from each older one.
FORMAT_VERSION = 2
WAREHOUSE = "warehouse.duckdb"
INBOX = "inbox"
RUNS = "runs"
PRIVATE = ".creditflow"


def require_workspace(workspace: Path) -> Path:
    """The absolute path of a folder that is a workspace."""
    workspace = workspace.expanduser().resolve()
    if "?" in str(workspace).removeprefix("\\\\?"):
        raise WorkspaceError(f"DuckDB cannot write under {workspace}. Take the ? out of its name.")
    if not any((workspace / name).exists() for name in ("creditflow.toml", INBOX, WAREHOUSE)):
        raise WorkspaceError(
            f"{workspace} is not a creditflow workspace. Make one there with `creditflow init`, "
            "or name another with --workspace."
        )
    return workspace


def require_known_format(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise WorkspaceError(
            f"{what} has format version {version}, and this creditflow reads up to "
            f"{FORMAT_VERSION}. Upgrade creditflow to open it. Nothing was changed."
        )


def private_folder(workspace: Path, name: str) -> Path:
    """A folder of working files, none of which a published run or the warehouse depends on."""
    folder = workspace / PRIVATE / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def scratch(workspace: Path) -> Iterator[Path]:
    """A folder on the workspace's disk that goes when done with, or with the next run if killed."""
    with tempfile.TemporaryDirectory(dir=private_folder(workspace, "scratch")) as folder:
        yield Path(folder)


@contextmanager
def staged(workspace: Path, target: Path) -> Iterator[Path]:
    """Give an empty folder to fill, which then becomes `target` in one step."""
    with scratch(workspace) as folder:
        draft = folder / "draft"
        draft.mkdir()
        yield draft
        # Without this a power cut could leave the new name on files that never reached the disk.
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(_flush, filter(Path.is_file, draft.rglob("*"))))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(target)


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def exclusive(workspace: Path, purpose: str, wait_seconds: float) -> Iterator[None]:
    """Be the only one to change the workspace."""
    with locked(private_folder(workspace, "lock"), purpose, wait_seconds):
        shutil.rmtree(workspace / PRIVATE / "scratch", ignore_errors=True)
        yield


@contextmanager
def locked(folder: Path, purpose: str, wait_seconds: float) -> Iterator[None]:
    """Hold a folder's lock, or say who does. The system frees it if the process dies."""
    from filelock import FileLock, Timeout

    lock, holder = FileLock(folder / "lock"), folder / "holder.txt"
    try:
        lock.acquire(timeout=0)
    except Timeout:
        if wait_seconds:
            log.info("Waiting up to %g s for %s", wait_seconds, _holder(holder))
        try:
            lock.acquire(timeout=wait_seconds)
        except Timeout:
            raise BusyError(
                f"The workspace is in use by {_holder(holder)}. Try again when it has ended, or "
                "raise [engine] wait_seconds."
            ) from None
    try:
        holder.write_text(_introduction(purpose), encoding="utf-8")
        yield
    finally:
        lock.release()


def _introduction(purpose: str) -> str:
    user = "unknown"
    with suppress(OSError, KeyError):
        user = getpass.getuser()
    since = time.strftime("%Y-%m-%d %H:%M:%S")
    return f"{purpose} (process {os.getpid()} of {user} on {platform.node()}, since {since})"


def _holder(path: Path) -> str:
    with suppress(OSError):
        if text := path.read_text(encoding="utf-8"):
            return text
    return "another creditflow command"
