"""Telling a file that has arrived from one that is still being copied."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ...schemas.errors import BusyError, InputError
from ...schemas.settings import EngineSettings
from ..reading.sources import is_clutter
from ..runtime.hashes import unreadable
from ..runtime.progress import log
from ..runtime.workspace import CLOSES, INBOX, PASSWORD, RUNS, WAREHOUSE

Stamp = tuple[int, int]
STILL_SECONDS = 2.0
_OURS = ("creditflow.toml", WAREHOUSE, f"{WAREHOUSE}.wal", RUNS, "rejected", CLOSES, PASSWORD)
_LOOK_SECONDS = 2


def files_in(folder: Path, workspace: Path) -> Iterator[Path]:
    with unreadable(folder):
        entries = sorted(folder.iterdir())
    for path in entries:
        if is_clutter(path.name) or (path.name in _OURS and folder.resolve() == workspace):
            continue
        if not path.is_dir():
            yield path
        elif path.resolve() not in (folder.resolve(), *folder.resolve().parents):
            yield from files_in(path, workspace)


def stamp_of(path: Path) -> Stamp:
    with unreadable(path):
        status = path.stat()
    return status.st_size, status.st_mtime_ns


def still_stamps(paths: Sequence[Path], engine: EngineSettings) -> list[Stamp]:
    """Each file's size and time, once none has changed for a while."""
    still = STILL_SECONDS if engine.still_seconds is None else engine.still_seconds
    deadline, told = time.monotonic() + engine.wait_seconds + still, False
    stamps = [stamp_of(path) for path in paths]
    # A copy may carry its source's time, and a file server's clock may be ahead.
    touched = max((max(x.stat().st_mtime, x.stat().st_ctime) for x in paths), default=0)
    quiet_since = time.monotonic() - max(time.time() - touched, 0)
    while time.monotonic() - quiet_since < still:
        time.sleep(0.1)
        before, stamps = stamps, [stamp_of(path) for path in paths]
        if growing := [
            path for path, old, new in zip(paths, before, stamps, strict=True) if old != new
        ]:
            quiet_since = time.monotonic()
            if quiet_since > deadline:
                raise BusyError(
                    f"{growing[0].name} is still being written, so nothing was loaded. Try again "
                    "when it is whole, or raise [engine] wait_seconds."
                )
            if not told:
                log.info("Waiting for %s, which is still being written", growing[0].name)
            told = True
    return stamps


class Arrivals:
    """Watches the inbox for `serve`. Files older than the warehouse's last change are not news."""

    def __init__(self, workspace: Path, quiet_seconds: float) -> None:
        self.workspace, self.quiet_seconds = workspace, quiet_seconds
        loaded = (workspace / WAREHOUSE).stat().st_mtime if (workspace / WAREHOUSE).exists() else 0
        self.seen, self.since, self.looked = self._listing(), time.monotonic(), 0.0
        self.known = {
            (x, stamp) for x, stamp in self.seen if max(x.stat().st_ctime, stamp[1] / 1e9) < loaded
        }

    def are_complete(self) -> bool:
        """True once for each delivery, when the inbox has been still since."""
        if time.monotonic() - self.looked < _LOOK_SECONDS:
            return False
        self.looked, now = time.monotonic(), self._listing()
        if now != self.seen:
            self.seen, self.since = now, self.looked
        elif now - self.known and self.looked - self.since >= self.quiet_seconds:
            self.known = now
            return True
        return False

    def _listing(self) -> set[tuple[Path, Stamp]]:
        # A file may be renamed just as it is looked at.
        with suppress(InputError):
            return {(x, stamp_of(x)) for x in files_in(self.workspace / INBOX, self.workspace)}
        return set()
