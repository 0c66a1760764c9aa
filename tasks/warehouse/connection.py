"""Opening DuckDB: with no downloads, within the memory limit, and waiting for whoever holds it."""

import re
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from ...schemas.errors import BusyError, WorkspaceError
from ...schemas.settings import EngineSettings
from ..runtime.progress import log
from ..runtime.workspace import FORMAT_VERSION, WAREHOUSE, private_folder, require_known_format
from .session import Connection, execute

_HELD = re.compile(r"lock|already open|another process|different configuration", re.IGNORECASE)
_HOLDER = re.compile(r"(?:held|already open) in\s+(.+?\(PID \d+\)(?: by user [\w-]+)?)", re.DOTALL)


@contextmanager
def connect(
    path: Path, engine: EngineSettings, *, write: bool = False, workspace: Path | None = None
) -> Iterator[Connection]:
    """Open the warehouse, after checking that this version knows its format."""
    spill = None
    # Someone who may only read the workspace can still look at it.
    with suppress(OSError):
        spill = private_folder(workspace or path.parent, "scratch") / f"spill-{uuid.uuid4().hex}"
    with closing(_when_free(path, engine, write, _configuration(engine, spill))) as connection:
        _prepare(connection)
        try:
            require_known_format(format_of(connection), str(path))
        except (duckdb.CatalogException, duckdb.BinderException, IndexError):
            raise WorkspaceError(
                f"{path} is not a creditflow warehouse. Move it away and load the extracts again."
            ) from None
        yield connection


def format_of(connection: Connection) -> int:
    return int(connection.execute("select value from about where key = 'format'").fetchall()[0][0])


@contextmanager
def in_memory(engine: EngineSettings, spill: Path | None = None) -> Iterator[Connection]:
    with closing(duckdb.connect(config=_configuration(engine, spill))) as connection:
        _prepare(connection)
        yield connection


def create_warehouse(path: Path) -> None:
    with closing(duckdb.connect(path, config=_configuration(EngineSettings(), None))) as connection:
        execute(connection, "sql/warehouse/create.sql")
        connection.execute("insert into about values ('format', $v)", {"v": str(FORMAT_VERSION)})


def _configuration(engine: EngineSettings, spill: Path | None) -> dict[str, Any]:
    return {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "enable_external_file_cache": False,
        "memory_limit": engine.memory_limit,
        "temp_directory": str(spill or ""),
    } | ({"threads": engine.threads} if engine.threads else {})


def _prepare(connection: Connection) -> None:
    connection.execute("set enable_progress_bar = false")


def _when_free(
    path: Path, engine: EngineSettings, write: bool, configuration: dict[str, Any]
) -> Connection:
    deadline, told = time.monotonic() + engine.wait_seconds, False
    while True:
        try:
            return duckdb.connect(path, read_only=not write, config=configuration)
        except (duckdb.IOException, duckdb.ConnectionException, duckdb.SerializationException) as e:
            cause = str(e).replace(str(path), "")
            if not _HELD.search(cause.replace("block", "")):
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
