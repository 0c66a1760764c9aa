"""One piece of a run's work as a named Prefect task, retried only for a fault that passes."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any
from uuid import UUID

from prefect import Task, allow_failure, runtime
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import PrefectFuture
from prefect.states import Failed

from ..schemas.errors import BusyError
from ..tasks.runtime.faults import explained
from ..tasks.runtime.progress import log
from .server.lifecycle import ended_tasks

_RETRIES, _RETRY_SECONDS = 1, 2
# Prefect sends a task and its arguments to the Dask workers of any shard that it submits, so the
# work, which holds the run's locks, goes to the task's thread in its context instead.
_work: ContextVar[Callable[[], Any]] = ContextVar("work")


def submit_task(
    name: str, work: Callable[[], Any], after: Sequence[PrefectFuture[Any]]
) -> PrefectFuture[Any]:
    """Start `work` once those before it have ended, whether they failed or not."""
    task: Task[..., Any] = Task(
        _attempt,
        name=name,
        # Results are stored by content in the workspace, where a deleted one is noticed.
        cache_policy=NO_CACHE,
        persist_result=False,
        task_run_name=name,
        retries=_RETRIES,
        retry_delay_seconds=_RETRY_SECONDS,
        retry_condition_fn=_passes,
    )
    before: list[Any] = [allow_failure(future) for future in after]
    token = _work.set(work)
    try:
        return task.submit(wait_for=before)
    finally:
        _work.reset(token)


def _attempt() -> Any:
    try:
        return _work.get()()
    except Exception as error:
        if (message := explained(error)) is None:
            log.exception("%s met a fault in creditflow", runtime.task_run.name)
        else:
            log.error("%s", message, extra={"terminal": False})
        return Failed(message=message or repr(error), data=error)
    finally:
        ended_tasks.add(UUID(runtime.task_run.id))


def _passes(task: Any, task_run: Any, state: State[Any]) -> bool:
    """A lock may be gone in a moment. Bad data will be just as bad."""
    error = state.data.data if isinstance(state.data, State) else state.data
    return isinstance(error, BusyError)
