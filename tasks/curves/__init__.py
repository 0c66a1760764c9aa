"""PD curves by age: life tables, smoothing, the backtest, its verdicts and their correction."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
