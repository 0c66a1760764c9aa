"""The open-portfolio projection: a Markov chain of arrears classes that new loans keep entering."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
