"""Work on Dask: each part of the book is a Prefect task, which reads a copy of the warehouse."""

import copyreg
import hashlib
import io
import logging
import pickle
import shutil
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from ...schemas.errors import SettingsError, WorkspaceError
from ...schemas.settings import EngineSettings
from ..runtime.progress import log
from ..runtime.versions import code_version
from ..runtime.workspace import PRIVATE
from .parts import Stored

_CONNECT_SECONDS = 5
_ONE_COPY_AT_A_TIME = threading.Lock()


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{label}, part {place}")
def part_of_book(label: str, place: str, version: str, folder: str, call: bytes) -> bytes:
    """The call and its result are pickled, or Prefect would search every frame for futures."""
    if version != code_version():
        raise WorkspaceError(
            "A Dask worker has another version of creditflow, Python or their libraries. "
            "Install the same ones on every worker."
        )
    if not Path(folder).is_dir():
        raise WorkspaceError(
            f"A Dask worker cannot see {folder}. Set [engine] shard_folder to storage that "
            "every worker has at the same path."
        )
    work, arguments = pickle.loads(call)
    return pickle.dumps(work(*arguments))


def on_workers(
    books: Sequence[Any], label: str, work: Callable[..., Any], given: Sequence[Any]
) -> Iterator[Any]:
    """`Book.each`, for these parts of one book."""
    engine, warehouse = books[0].engine, books[0].path
    folder = shared_folder(warehouse.parent, engine)
    # A worker that outlives its run must not hold the warehouse itself against the next load.
    copy = _copied(warehouse, folder / "warehouse", alone=True)
    there = {"path": copy, "engine": of_workers(engine), "folder": folder / "tables", "memory": {}}
    calls = [(replace(book, **there), *given) for book in books]
    return submitted(engine, folder, label, work, calls)


def of_workers(engine: EngineSettings) -> EngineSettings:
    """Dask counts a task as one thread, and runs as many as the machine has cores."""
    return engine.model_copy(update={"scheduler": None, "threads": engine.threads or 1})


def on_a_worker(book: Any, work: Callable[..., Any], given: Sequence[Any]) -> Any:
    """`Book.once`. What the work logs there is said here."""
    [(result, said)] = on_workers([book], work.__name__.strip("_"), _heard, (work, *given))
    for level, message in said:
        log.log(level, "%s", message)
    return result


def _heard(book: Any, work: Callable[..., Any], *given: Any) -> tuple[Any, list[tuple[int, str]]]:
    heard, thread = BufferingHandler(sys.maxsize), threading.get_ident()
    heard.addFilter(lambda record: record.thread == thread)
    log.addHandler(heard)
    log.setLevel(logging.INFO)
    try:
        return work(book, *given), [(x.levelno, x.getMessage()) for x in heard.buffer]
    finally:
        log.removeHandler(heard)


def submitted(
    engine: EngineSettings,
    folder: Path,
    label: str,
    work: Callable[..., Any],
    calls: Sequence[Sequence[Any]],
) -> Generator[Any]:
    """The result of each call, in order. Only a few more than the workers can take are ahead."""
    if not calls:
        return
    with _task_runner(engine) as runner:
        _require_workers(runner, engine)
        ahead, room = deque(), 2 * sum(runner.client.nthreads().values())
        common = {"label": label, "version": code_version(), "folder": str(folder)}
        for place, call in enumerate(calls, start=1):
            own = {
                "place": f"{place} of {len(calls)}",
                "call": _pickled((work, call), engine, folder),
            }
            ahead.append(runner.submit(part_of_book, common | own))
            if len(ahead) > room:
                yield pickle.loads(ahead.popleft().result())
        while ahead:
            yield pickle.loads(ahead.popleft().result())


def _pickled(call: Any, engine: EngineSettings, folder: Path) -> bytes:
    """With a `shard_folder`, workers need see nothing else, so stored tables are copied there."""

    def shared(table: Stored) -> tuple[Any, ...]:
        path = _copied(table.path, folder / "tables") if engine.shard_folder else table.path
        return Stored, (path,)

    pickler = pickle.Pickler(content := io.BytesIO())
    pickler.dispatch_table = copyreg.dispatch_table | {Stored: shared}
    pickler.dump(call)
    return content.getvalue()


def require_cluster(engine: EngineSettings) -> None:
    """Fail once, before any work, rather than in every stage."""
    with _task_runner(engine) as runner:
        _require_workers(runner, engine)


def clear_tables(workspace: Path, engine: EngineSettings) -> None:
    """What passed to and from the workers, in this run or in one that was killed."""
    shutil.rmtree(shared_folder(workspace, engine) / "tables", ignore_errors=True)


def shared_folder(workspace: Path, engine: EngineSettings) -> Path:
    """Several workspaces may share `shard_folder`, and each clears only its own part of it."""
    folder = workspace / (engine.shard_folder or PRIVATE) / f"shards-{_name_for(workspace)}"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _copied(file: Path, folder: Path, *, alone: bool = False) -> Path:
    """A copy in `folder`, made once for each state of the file. `alone` clears the others."""
    if folder in file.parents:
        return file
    status, journal = file.stat(), file.with_name(f"{file.name}.wal")
    copy = (
        folder / _name_for(file, status.st_size, status.st_mtime_ns, journal.exists()) / file.name
    )
    with _ONE_COPY_AT_A_TIME:
        if not copy.exists() or copy.stat().st_size != status.st_size:
            if alone:
                log.info("Copying %s for the workers", file.name)
                shutil.rmtree(folder, ignore_errors=True)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if journal.exists():
                shutil.copyfile(journal, copy.with_name(journal.name))
            shutil.copyfile(file, copy.with_suffix(".part")).replace(copy)
    return copy


def _name_for(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:12]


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
