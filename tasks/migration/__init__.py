"""Migration matrices and generators, estimated from counts of moves between grades."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
