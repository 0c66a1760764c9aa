"""Opening the warehouse, and waiting for whoever holds it."""

import re
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from ...schemas.errors import BusyError, WorkspaceError
from ...schemas.settings import EngineSettings
from ..runtime.faults import IN_USE, windows_says
from ..runtime.progress import log
from ..runtime.workspace import FORMAT_VERSION, WAREHOUSE, private_folder, require_known_format
from .instances import attached
from .session import Connection, execute

_FEW_BYTES = 10 << 20
_HELD = re.compile(r"lock|already (open|attached)|another process", re.IGNORECASE)
_CANNOT_OPEN = (duckdb.IOException, duckdb.ResourceInUseException, duckdb.SerializationException)
_HOLDER = re.compile(r"(?:held|already open) in\s+(.+?\(PID \d+\)(?: by user [\w-]+)?)", re.DOTALL)


@contextmanager
def connect(
    path: Path, engine: EngineSettings, *, write: bool = False, workspace: Path | None = None
) -> Iterator[Connection]:
    """Open the warehouse, after checking that this version knows its format."""
    engine, spill = engine if write else for_size(engine, path), None
    # Someone who may only read the workspace can still look at it.
    with suppress(OSError):
        spill = private_folder(workspace or path.parent, "scratch") / f"spill-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        connection = _when_free(
            path, engine, lambda: stack.enter_context(attached(path, engine, spill, write=write))
        )
        try:
            require_known_format(format_of(connection), str(path))
        except (duckdb.CatalogException, duckdb.BinderException, IndexError):
            raise WorkspaceError(
                f"{path} is not a creditflow warehouse. Move it away and load the extracts again."
            ) from None
        yield connection


def for_size(engine: EngineSettings, path: Path, extracts: Iterable[Path] = ()) -> EngineSettings:
    """For a small warehouse and small extracts, waking a second thread takes more than it saves."""
    with suppress(OSError):
        coming = sum(extract.stat().st_size for extract in extracts)
        if not engine.threads and path.stat().st_size < _FEW_BYTES and coming < _FEW_BYTES / 10:
            return engine.model_copy(update={"threads": 1})
    return engine


def format_of(connection: Connection) -> int:
    return int(connection.execute("select value from about where key = 'format'").fetchall()[0][0])


def create_warehouse(path: Path) -> None:
    with attached(path, EngineSettings(threads=1), None, write=True) as connection:
        connection.begin()
        execute(connection, "sql/warehouse/print_of.sql")
        execute(connection, "sql/warehouse/create.sql")
        connection.execute("insert into about values ('format', $v)", {"v": str(FORMAT_VERSION)})
        connection.commit()


def _when_free(path: Path, engine: EngineSettings, attach: Callable[[], Connection]) -> Connection:
    deadline, told = time.monotonic() + engine.wait_seconds, False
    while True:
        try:
            return attach()
        except _CANNOT_OPEN as e:
            cause = str(e).replace(str(path), "")
            if not (_HELD.search(cause.replace("block", "")) or windows_says(e, IN_USE)):
                raise WorkspaceError(
                    f"{path} cannot be opened: {str(e).splitlines()[0]} Restore it from a backup, "
                    "or move it away and load the extracts again."
                ) from None
            holder = found[1] if (found := _HOLDER.search(cause)) else "another program"
        if time.monotonic() >= deadline:
            raise BusyError(
                f"The warehouse is held open by {holder}. Close it there and try again, or raise "
                "[engine] wait_seconds."
            )
        if not told:
            log.info(
                "Waiting up to %g s for %s to close the warehouse", engine.wait_seconds, holder
            )
            told = True
        time.sleep(0.25)


def require_readable(workspace: Path) -> None:
    """Refuse a damaged or newer warehouse at once. One that is busy is waited for later."""
    if (workspace / WAREHOUSE).exists():
        with suppress(BusyError), connect(workspace / WAREHOUSE, EngineSettings(wait_seconds=0)):
            pass
