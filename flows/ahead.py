"""Loading while the command's own server starts, which takes seconds and has no UI to watch."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from pathlib import Path

from ..schemas.errors import BusyError
from ..schemas.settings import Settings
from ..tasks.ingest.load import ingest
from ..tasks.ingest.loaded import Loaded
from ..tasks.runtime.attempt import Attempt, note_attempt
from ..tasks.runtime.progress import log
from ..tasks.runtime.workspace import exclusive

_MOST_LINES = 1_000_000


@dataclass
class Ahead:
    """How a load ended, and what it logged, for the flow's own task to tell."""

    ended: Future[Loaded] = field(default_factory=Future)
    said: list[logging.LogRecord] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def is_new(self) -> bool:
        return not self.ended.exception() and bool(self.ended.result().files)

    def told(self) -> Loaded:
        for record in self.said:
            log.log(record.levelno, "%s", record.getMessage(), extra={"terminal": False})
        return self.ended.result()


loaded_first: ContextVar[Ahead | None] = ContextVar("loaded_first", default=None)


@contextmanager
def loaded_ahead(workspace: Path, settings: Settings, attempt: Attempt) -> Iterator[Ahead | None]:
    """None if the workspace is in use, or its files are for a cluster: the flow then loads."""
    ahead = None
    if not settings.engine.scheduler:
        with suppress(BusyError), exclusive(workspace, "a cut-off run", 0):
            note_attempt(workspace, attempt)
            ahead = _load(workspace, settings)
    token = loaded_first.set(ahead)
    try:
        yield ahead
    finally:
        loaded_first.reset(token)


def load_inbox(workspace: Path, settings: Settings) -> Loaded:
    return ingest(workspace, settings, fetch="lacking", cluster=bool(settings.engine.scheduler))


def _load(workspace: Path, settings: Settings) -> Ahead:
    heard, started = BufferingHandler(_MOST_LINES), time.perf_counter()
    ahead = Ahead(said=heard.buffer)
    log.addHandler(heard)
    log.setLevel(logging.INFO)
    try:
        ahead.ended.set_result(load_inbox(workspace, settings))
    except Exception as error:
        ahead.ended.set_exception(error)
    finally:
        log.removeHandler(heard)
    ahead.seconds = time.perf_counter() - started
    return ahead
