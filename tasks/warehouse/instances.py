"""DuckDB itself: with no downloads, within the memory limit, and started as seldom as is safe."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import duckdb

from ...schemas.settings import EngineSettings
from .session import Connection

# Starting takes longer than a brief query, or most on a small book. After a large one, only
# stopping gives the memory back.
_SMALL_BYTES, _BRIEF_SECONDS = 32 << 20, 0.1
_MOST_KEPT_BYTES, _RELEASED_TO = 250 << 20, "160MB"
_idle: dict[tuple[str, int | None], Connection] = {}
_lock = threading.Lock()


def started(engine: EngineSettings, spill: Path | None) -> Connection:
    configuration = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "enable_external_file_cache": False,
        # Text then reaches Polars in its own form.
        "arrow_output_version": "1.4",
        "produce_arrow_string_view": True,
        "memory_limit": engine.memory_limit,
        "temp_directory": str(spill or ""),
    }
    if engine.threads:
        configuration["threads"] = engine.threads
    if engine.threads == 1:
        # Otherwise DuckDB keeps threads for reading, besides the one.
        configuration["async_threads"] = 0
    instance = duckdb.connect(config=configuration)
    instance.execute("set enable_progress_bar = false")
    return instance


@contextmanager
def attached(
    path: Path, engine: EngineSettings, spill: Path | None, *, write: bool
) -> Iterator[Connection]:
    """A connection whose database, `warehouse`, is this file. The file is let go afterwards."""
    key, kept = (engine.memory_limit, engine.threads), False
    with _lock:
        instance = _idle.pop(key, None)
    instance = instance or started(engine, spill)
    began = time.monotonic()
    try:
        instance.execute(f"set temp_directory = {literal(spill or '')}")
        with closing(instance.cursor()) as connection:
            options = "type duckdb" + ", read_only" * (not write)
            connection.execute(f"attach {literal(path)} as warehouse ({options})")
            connection.execute("use warehouse; set enable_progress_bar = false")
            yield connection
        with suppress(duckdb.Error, OSError):
            brief = time.monotonic() - began < _BRIEF_SECONDS
            if (brief or path.stat().st_size < _SMALL_BYTES) and not (spill and spill.exists()):
                instance.execute("detach warehouse")
                files = instance.execute("select count(path) from duckdb_databases()").fetchall()
                with _lock:
                    kept = files == [(0,)] and _idle.setdefault(key, instance) is instance
    finally:
        if not kept:
            instance.close()


@contextmanager
def let_go(connection: Connection, path: Path) -> Iterator[None]:
    """Commit, and leave the file to others for a while. Temporary tables stay."""
    connection.execute("set checkpoint_threshold = '0b'; commit; use memory; detach warehouse")
    yield
    connection.execute(f"attach {literal(path)} as warehouse (type duckdb); use warehouse; begin")


@contextmanager
def another(held: Connection, engine: EngineSettings) -> Iterator[Connection]:
    """One more to the same warehouse, with temporary tables of its own. It leaves few blocks."""
    with closing(held.cursor()) as connection:
        connection.execute("use warehouse; set enable_progress_bar = false")
        yield connection
    [(used,)] = held.execute("select sum(memory_usage_bytes) from duckdb_memory()").fetchall()
    if used > _MOST_KEPT_BYTES:
        release_blocks(held, engine)


def release_blocks(connection: Connection, engine: EngineSettings) -> None:
    """DuckDB keeps the blocks that it has written, up to its limit. Lowering that frees them."""
    # On a cursor of its own, since a limit that cannot be met would end the transaction.
    with connection.cursor() as own:
        for limit in (_RELEASED_TO, engine.memory_limit):
            with suppress(duckdb.OutOfMemoryException):
                own.execute(f"set memory_limit = {literal(limit)}")


def literal(path: Path | str) -> str:
    return "'" + str(path).replace("'", "''") + "'"
