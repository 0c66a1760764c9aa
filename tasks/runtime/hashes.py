"""Content hashes of files, remembered so that a run does not reread years of extracts."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...schemas.errors import InputError
from .workspace import private_folder

# File times are coarse on some disks: one this fresh could change again and keep its times.
_SETTLED_SECONDS = 3
_WORTH_REMEMBERING_BYTES, _BLOCK_BYTES = 1 << 20, 2 << 20


def content_hash(path: Path) -> str:
    """As `hashlib.file_digest`, in larger blocks: each one waits twice for Python's lock."""
    digest = hashlib.sha256()
    with path.open("rb", buffering=0) as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return digest.hexdigest()


def file_hash(path: Path, workspace: Path, found: str | None = None) -> str:
    """The SHA-256 of a user's file, reread only if its size, times or identity changed.

    `found` is that of the file as it now is, where another machine has read it.
    """
    with unreadable(path):
        status = path.stat()
        age = time.time() - max(status.st_mtime, status.st_ctime)
        if status.st_size < _WORTH_REMEMBERING_BYTES or age < _SETTLED_SECONDS:
            return found or content_hash(path)
        stamp = (path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        name = hashlib.sha256(repr(stamp).encode()).hexdigest()
        memo = private_folder(workspace, "hashes") / name
        with suppress(FileNotFoundError):
            if len(known := memo.read_text(encoding="ascii", errors="replace")) == len(name):
                return known
        found = found or content_hash(path)
    memo.write_text(found, encoding="ascii")
    return found


@contextmanager
def unreadable(path: Path) -> Iterator[None]:
    """Explain the system's refusal to open a user's file."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. Put it there, or correct its name.") from None
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Name a file that you may read, "
            "and close it in any program that holds it."
        ) from None
