"""Counting on Dask: the same SQL on each shard of the spells, and the counts added up."""

import glob
import hashlib
import shutil
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE

from ...schemas.errors import SettingsError, WorkspaceError
from ...schemas.settings import EngineSettings
from ..progress import log
from ..versions import code_version
from ..workspace import PRIVATE
from .book import Book, Frames, Grain
from .connection import in_memory
from .session import execute, fetch, lent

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
        execute(connection, "warehouse/shard", files=[glob.escape(file) for file in files])
        with lent(connection, frames):
            return fetch(connection, name, **values)


def count_on_shards(
    book: Book, name: str, by: Grain, keys: list[str], frames: Frames, values: Mapping[str, Any]
) -> pl.DataFrame:
    with _task_runner(book.engine) as runner:
        _require_workers(runner, book.engine)
        shards = _shards(book, by)
        if not shards:
            return book.query(name, frames=frames, **values)
        common = {"name": name, "version": code_version(), "engine": book.engine}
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


def _shards(book: Book, by: Grain) -> dict[int, list[str]]:
    """Each shard's files, written once for each state of the book."""
    workspace = book.path.parent
    root = workspace / (book.engine.shard_folder or PRIVATE)
    # Several workspaces may share the folder, and each clears only its own.
    own = root / f"shards-{hashlib.sha256(bytes(workspace)).hexdigest()[:12]}"
    state = repr((book.digest, book.engine.shards, code_version()))
    # One run may count the book as of two months at once.
    folder = own / hashlib.sha256(state.encode()).hexdigest()[:16] / str(book.last_month)
    with book.session() as connection:
        if not _is_whole(folder):
            log.info("Splitting the book into %d shards", book.engine.shards)
            shutil.rmtree(folder if folder.parent.exists() else own, ignore_errors=True)
            folder.mkdir(parents=True)
            execute(connection, "warehouse/shards", folder=str(folder), shards=book.engine.shards)
            (folder / "complete").write_text(_listing(folder), encoding="utf-8")
    shards: dict[int, list[str]] = {}
    for path in sorted(folder.glob("*/*/*.parquet")):
        shard = dict(part.split("=") for part in path.relative_to(folder).parent.parts)[f"by_{by}"]
        shards.setdefault(int(shard), []).append(str(path))
    return shards


def _is_whole(folder: Path) -> bool:
    """A shard that was deleted or cut short would silently shrink every count."""
    mark = folder / "complete"
    return mark.exists() and mark.read_text(encoding="utf-8") == _listing(folder)


def _listing(folder: Path) -> str:
    files = sorted(folder.glob("*/*/*.parquet"))
    return repr([(path.relative_to(folder).as_posix(), path.stat().st_size) for path in files])
