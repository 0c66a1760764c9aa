"""Static-pool validation: assigned PDs against the defaults of the following year."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
