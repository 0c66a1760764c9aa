"""Telling faults that a user can mend from defects in the program."""

import ctypes
import errno
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...schemas.errors import CreditflowError, InputError, WorkspaceError

_FULL = ("No space left", "not enough space", "File too large", "quota exceeded", "disk is full")
_DISK_FULL = (
    "The disk is full ({cause}). Free some space and run the command again. "
    "What was loaded and published before is intact."
)
_LEAST_ROOM = 4 << 20
# Windows' codes for a full disk or quota, and for a file or a part of one that is in use.
_NO_ROOM, IN_USE = (39, 112, 1295), (32, 33)


def windows_says(error: BaseException, codes: Collection[int]) -> bool:
    """DuckDB passes on only the system's words, which are in the user's language."""
    if sys.platform != "win32":
        return False
    return any(ctypes.FormatError(code) in str(error) for code in codes)


@contextmanager
def naming_a_full_disk(workspace: Path) -> Iterator[None]:
    """Prefect's server fails in many ways on a full disk, and names it in none."""

    def require_room() -> None:
        if (free := shutil.disk_usage(workspace).free) < _LEAST_ROOM:
            raise WorkspaceError(_DISK_FULL.format(cause=f"{free >> 10:,} KB are left")) from None

    require_room()
    try:
        yield
    except Exception as error:
        if not isinstance(error, InputError) and "The disk is full" not in str(error):
            require_room()
        raise


def explained(error: BaseException) -> str | None:
    """The cause and the remedy, or None for a defect: that keeps its traceback."""
    if isinstance(error, CreditflowError):
        return str(error)
    cause = (str(error).splitlines() or [type(error).__name__])[0]
    full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG)
    if full or windows_says(error, _NO_ROOM) or any(words in str(error) for words in _FULL):
        return _DISK_FULL.format(cause=cause)
    duckdb = sys.modules.get("duckdb")
    if isinstance(error, MemoryError) or (
        duckdb and isinstance(error, duckdb.OutOfMemoryException)
    ):
        return (
            f"Memory ran out ({cause}). Raise [engine] memory_limit if the machine has more, "
            "or lower [engine] threads."
        )
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and your rights to it."
    if duckdb and isinstance(error, duckdb.IOException):
        return f"A file could not be read or written ({cause}). Check the disk, and try again."
    return None


def cause_of(error: BaseException) -> str:
    """What to tell a user of any failure, a defect included."""
    return explained(error) or f"{error!r}. This is a fault in creditflow; please report it."
