"""Python's garbage collector, set for a process that imports a great deal."""

import atexit
import gc
from functools import cache


@cache
def collect_seldom() -> None:
    """Prefect and SciPy make millions of lasting objects. Searching them for cycles, as they are
    made and again at exit, is a quarter of the time that it takes to import them."""
    gc.set_threshold(100_000, 20, 100)
    atexit.register(gc.freeze)
