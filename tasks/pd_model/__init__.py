"""A PD for every operation, from a chain of arrears classes that is fitted to the book's moves."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
