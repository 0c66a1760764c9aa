"""Marks for tests that some machines cannot run."""

import ctypes
import os
from importlib.util import find_spec

import pytest

NEEDS_DASK = [
    pytest.mark.skipif(not find_spec("prefect_dask"), reason="needs the dask extra"),
    pytest.mark.skipif(
        os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
        reason="Dask waits for a tick of Windows' coarse clock, which Wine does not have",
    ),
]
