"""An axis: the range that it covers, its round ticks, and where a value falls on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...schemas.text import Language, say
from .blocks import Axis
from .formats import tick

_MONTH_STEPS = (1, 3, 6, 12, 24, 36, 60, 120, 240)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    log: bool = False

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        if self.log:
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def scale_of(
    axis: Axis, values: Sequence[float], language: Language, *, most: int, margin: float | None
) -> Scale:
    """Ticks number at most about `most`. With no `margin` the axis ends on ticks."""
    if axis.categories:
        labels = [(float(i), say(words, language)) for i, words in enumerate(axis.categories)]
        return Scale(-0.5, len(labels) - 0.5, labels)
    if axis.log and any(value > 0 for value in values):
        return _logarithmic(axis, [value for value in values if value > 0], language, most)
    values = [*values, *([0.0] if axis.from_zero or not values else [])]
    low, high = min(values), max(values)
    whole = axis.format in ("month", "plain", "count") and all(value % 1 == 0 for value in values)
    if math.isclose(low, high, abs_tol=1e-12):
        spread = 1 if whole else abs(low) / 10 or (0.01 if axis.format == "share" else 1)
        low, high = (low - spread if low else 0), high + spread
    step = _step((high - low) / most, axis.format == "month", whole)
    if margin is None:
        low, high = math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step
    else:
        low, high = low - margin, high + margin
    marks = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return Scale(
        low, high, [(i * step, tick(i * step, step, axis.format, language)) for i in marks]
    )


def _step(least: float, months: bool, whole: bool) -> float:
    if months:
        return next((step for step in _MONTH_STEPS if step >= least), _MONTH_STEPS[-1])
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * 0.999)
    return max(step, 1) if whole else step


def _logarithmic(axis: Axis, values: Sequence[float], language: Language, most: int) -> Scale:
    last = math.ceil(math.log10(max(values)) - 1e-9)
    first = max(min(math.floor(math.log10(min(values)) + 1e-9), last - 1), last - 7)
    powers = [10.0**n for n in range(last, first - 1, -math.ceil((last - first) / most))]
    ticks = [(power, tick(power, power, axis.format, language)) for power in reversed(powers)]
    return Scale(10.0**first, 10.0**last, ticks, log=True)
