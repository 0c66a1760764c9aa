"""Counting on Dask: the same SQL on each shard of the spells, and the counts added up."""

import glob
import hashlib
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE

from ...schemas.errors import SettingsError, WorkspaceError
from ...schemas.settings import EngineSettings
from ..runtime.progress import log
from ..runtime.versions import code_version
from ..runtime.workspace import PRIVATE
from .connection import in_memory
from .session import Connection, Frames, execute, fetch, lent

_CONNECT_SECONDS = 5


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{name} on shard {shard}")
def count_shard(
    name: str,
    shard: int,
    files: list[str],
    version: str,
    engine: EngineSettings,
    frames: Frames,
    values: Mapping[str, Any],
) -> pl.DataFrame:
    if version != code_version():
        raise WorkspaceError(
            "A Dask worker has another version of creditflow, Python or their libraries. "
            "Install the same ones on every worker."
        )
    if unseen := [file for file in files if not Path(file).exists()]:
        raise WorkspaceError(
            f"A Dask worker cannot see {unseen[0]}. Set [engine] shard_folder to storage that "
            "every worker has at the same path."
        )
    with tempfile.TemporaryDirectory() as spill, in_memory(engine, Path(spill)) as connection:
        execute(connection, "sql/warehouse/shard.sql", files=[glob.escape(file) for file in files])
        with lent(connection, frames):
            return fetch(connection, name, **values)


def count_on_shards(
    shards: Mapping[int, list[str]],
    engine: EngineSettings,
    name: str,
    keys: list[str],
    frames: Frames,
    values: Mapping[str, Any],
) -> pl.DataFrame | None:
    """None for a book with no spells, which has no shard to give the columns."""
    if not shards:
        return None
    with _task_runner(engine) as runner:
        _require_workers(runner, engine)
        common = {"name": name, "version": code_version(), "engine": engine}
        common |= {"frames": frames, "values": values}
        futures = [
            runner.submit(count_shard, common | {"shard": shard, "files": files})
            for shard, files in shards.items()
        ]
        parts: list[pl.DataFrame] = [future.result() for future in futures]
    return pl.concat(parts).group_by(keys).sum().select(parts[0].columns)


def require_cluster(engine: EngineSettings) -> None:
    """Fail once, before any work, rather than in every stage that counts."""
    with _task_runner(engine) as runner:
        _require_workers(runner, engine)


def _task_runner(engine: EngineSettings) -> Any:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise SettingsError(
            "[engine] scheduler needs the `dask` extra: run `pip install prefect-dask` where "
            "creditflow is installed, or remove the setting."
        ) from None
    return DaskTaskRunner(address=engine.scheduler, client_kwargs={"timeout": _CONNECT_SECONDS})


def _require_workers(runner: Any, engine: EngineSettings) -> None:
    remedy = "Start it, or correct or remove [engine] scheduler."
    try:
        client = runner.client
    except (OSError, ValueError) as error:
        raise SettingsError(
            f"The Dask scheduler at {engine.scheduler} cannot be reached ({error}). {remedy}"
        ) from None
    deadline = time.monotonic() + engine.wait_seconds
    while not client.nthreads():
        if time.monotonic() >= deadline:
            raise SettingsError(
                f"The Dask scheduler at {engine.scheduler} has no workers. Start some with "
                f"`dask worker {engine.scheduler}`."
            )
        time.sleep(0.25)


def shards_of(
    session: Callable[[], AbstractContextManager[Connection]],
    workspace: Path,
    engine: EngineSettings,
    digest: str,
    last_month: int,
) -> dict[str, dict[int, list[str]]]:
    """Each shard's files, by operation and by obligor, written once for each state of the"""
    root = workspace / (engine.shard_folder or PRIVATE)
    # Several workspaces may share the folder, and each clears only its own.
    own = root / f"shards-{hashlib.sha256(bytes(workspace)).hexdigest()[:12]}"
    state = repr((digest, engine.shards, code_version()))
    # One run may count the book as of two months at once.
    folder = own / hashlib.sha256(state.encode()).hexdigest()[:16] / str(last_month)
    with session() as connection:
        if not _is_whole(folder):
            log.info("Splitting the book into %d shards", engine.shards)
            shutil.rmtree(folder if folder.parent.exists() else own, ignore_errors=True)
            folder.mkdir(parents=True)
            execute(
                connection, "sql/warehouse/shards.sql", folder=str(folder), shards=engine.shards
            )
            (folder / "complete").write_text(_listing(folder), encoding="utf-8")
    shards: dict[str, dict[int, list[str]]] = {"operation": {}, "obligor": {}}
    for path in sorted(folder.glob("*/*/*.parquet")):
        for part in path.relative_to(folder).parent.parts:
            by, _, shard = part.removeprefix("by_").partition("=")
            shards[by].setdefault(int(shard), []).append(str(path))
    return shards


def _is_whole(folder: Path) -> bool:
    """A shard that was deleted or cut short would silently shrink every count."""
    mark = folder / "complete"
    return mark.exists() and mark.read_text(encoding="utf-8") == _listing(folder)


def _listing(folder: Path) -> str:
    files = sorted(folder.glob("*/*/*.parquet"))
    return repr([(path.relative_to(folder).as_posix(), path.stat().st_size) for path in files])
