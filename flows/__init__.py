"""The monthly flow and the ways into it."""

import os

import lazy_loader

# Prefect's client and server both report usage unless told not to, and read these on import.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
