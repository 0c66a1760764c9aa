"""Where things are in a workspace, who may change it, and how a folder appears in one step."""

import getpass
import os
import platform
import shutil
import subprocess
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
CLOSES = "closes"
PASSWORD = "server.password"
PRIVATE = ".creditflow"
_DRAFTS = ".drafts"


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
def staged(workspace: Path, target: Path, *, checked: bool = False) -> Iterator[Path]:
    """Give an empty folder to fill, which then becomes `target` in one step.

    One whose files are `checked` by their hashes before any later use need not wait for the disk.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    beside = private_folder(workspace, "scratch")
    # A rename cannot cross disks, and runs/ may be on another.
    if beside.stat().st_dev != target.parent.stat().st_dev:
        beside = workspace / RUNS / _DRAFTS
        beside.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=beside) as folder:
        draft = Path(folder) / "draft"
        draft.mkdir()
        yield draft
        # Without this a power cut could leave the new name on files that never reached the disk.
        if not checked:
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(_flush, filter(Path.is_file, draft.rglob("*"))))
        draft.rename(target)


def write_whole(path: Path, content: bytes, *, secret: bool = False) -> None:
    """Write a file that appears in one step. A `secret` one only its owner can read."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.touch(0o600 if secret else 0o666)
        if secret and os.name == "nt":
            rights = ["icacls", draft, "/inheritance:r", "/grant:r", f"{user_name()}:F"]
            subprocess.run(rights, capture_output=True, check=False)
        draft.write_bytes(content)
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def exclusive(workspace: Path, purpose: str, wait_seconds: float) -> Iterator[None]:
    """Be the only one to change the workspace."""
    with locked(private_folder(workspace, "lock"), purpose, wait_seconds):
        for left in (workspace / PRIVATE / "scratch", workspace / RUNS / _DRAFTS):
            shutil.rmtree(left, ignore_errors=True)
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


def held_by(folder: Path) -> str | None:
    """Who holds a folder's lock just now, if anyone."""
    from filelock import FileLock, Timeout

    try:
        with FileLock(folder / "lock", timeout=0):
            return None
    except Timeout:
        return _holder(folder / "holder.txt")
    except OSError:
        return None


def user_name() -> str:
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "unknown"


def _introduction(purpose: str) -> str:
    since = time.strftime("%Y-%m-%d %H:%M:%S")
    return f"{purpose} (process {os.getpid()} of {user_name()} on {platform.node()}, since {since})"


def _holder(path: Path) -> str:
    with suppress(OSError):
        if text := path.read_text(encoding="utf-8"):
            return text
    return "another creditflow command"
