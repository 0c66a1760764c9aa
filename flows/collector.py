"""How a process of ours frees memory: Python's garbage collector, and Polars's allocator."""

import atexit
import gc
import os
from functools import cache


@cache
def collect_seldom() -> None:
    """Call it before Polars is imported.

    Prefect and SciPy make millions of lasting objects. Searching them for cycles, as they are made
    and again at exit, is a quarter of the time that it takes to import them. Polars gives freed
    memory back to the system within half a second, and fetching it again is a tenth of a load.
    """
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000")
