"""How a process of ours takes and frees memory: Python's garbage collector, and the allocators."""

import atexit
import ctypes
import gc
import os
import platform
import sys
from functools import cache

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


@cache
def tune_memory() -> None:
    """Call it before Polars is imported.

    Prefect and SciPy make millions of lasting objects. Searching them for cycles, as they are made
    and again at exit, is a quarter of the time that it takes to import them. Fetching memory from
    the system is a quarter of a load, so what is freed is kept a while, and threads share it.
    """
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
    arenas = max((os.cpu_count() or 1) // 2, 1)
    os.environ.setdefault("_RJEM_MALLOC_CONF", f"dirty_decay_ms:5000,narenas:{arenas}")
    if platform.libc_ver()[0] == "glibc":
        # A core idles while threads wait for Python's lock. Windows cannot wait so briefly.
        sys.setswitchinterval(0.0002)
        options = {_ARENA_MAX: arenas, _MMAP_THRESHOLD: 32 << 20, _TRIM_THRESHOLD: 128 << 20}
        for option, value in options.items():
            ctypes.CDLL(None).mallopt(option, value)
