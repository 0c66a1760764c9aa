"""Room in memory for two large jobs at a time: a shard, a piece, or a stage that holds as much."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from ...schemas.settings import EngineSettings

_ROOMS = {places: threading.Semaphore(places) for places in (1, 2)}
_own = threading.local()


def has_place() -> bool:
    return getattr(_own, "place", False)


@contextmanager
def place_in_room(engine: EngineSettings) -> Iterator[None]:
    """Whoever has one must not wait for anything that needs another."""
    if has_place():
        yield
        return
    with _ROOMS[_places(engine)]:
        _own.place = True
        try:
            yield
        finally:
            _own.place = False


def beside(engine: EngineSettings) -> ThreadPoolExecutor:
    """Threads for work that uses one core and much memory."""
    return ThreadPoolExecutor(_places(engine))


def _places(engine: EngineSettings) -> int:
    return min(engine.threads or os.cpu_count() or 1, max(_ROOMS))
