"""Entries that are rising with no limit in sight: the latest growth, carried on in a line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..measures import Array
from .sigmoid import fit_trend

# The data cannot say whether growth will flatten or compound. With this standard error on the
# growth still to come, a 95% interval runs from about a third of the line's to five thirds.
_DOUBT = 0.35


@dataclass(frozen=True)
class Ramp:
    """The mean `level exp(growth (i - last))` up to month `last`, and its tangent from there.

    A sigmoid is nearly straight about its midpoint, which is where its limit cannot yet be seen.
    """

    last: int
    level: float
    growth: float
    covariance: Array

    @property
    def limit(self) -> None:
        return None

    @property
    def estimates(self) -> dict[str, float]:
        return {"level": self.level, "growth": self.growth}

    def mean(self, months: ArrayLike) -> Array:
        rise = self.growth * (np.asarray(months, dtype=float) - self.last)
        return self.level * np.where(rise > 0, 1 + rise, np.exp(np.minimum(rise, 0)))

    def gradient(self, months: ArrayLike) -> Array:
        ahead, mean = np.asarray(months, dtype=float) - self.last, self.mean(months)
        return np.column_stack([mean / self.level, ahead * np.minimum(mean, self.level)])

    def doubt(self, months: ArrayLike) -> Array:
        """The standard error that comes from not knowing the form."""
        return _DOUBT * np.maximum(self.mean(months) - self.level, 0)


def fit_ramp(entries: Array, *, last: int) -> Ramp | None:
    """The log-linear Poisson fit of the entries that end in month `last`, if it rises."""
    trend = fit_trend(entries) if entries.any() else None
    if trend is None or trend.theta <= 0:
        return None
    end = [len(entries)]
    change = np.array([trend.gradient(end)[0], [0, 0, 1]])
    return Ramp(last, float(trend.mean(end)[0]), trend.theta, change @ trend.covariance @ change.T)
