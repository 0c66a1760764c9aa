"""The credit-cycle factor Z, its model on macro variables, and lifetime PDs by scenario."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
