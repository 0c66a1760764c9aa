"""The LGD from recoveries and the CCF from limits, each held against what happened later."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
