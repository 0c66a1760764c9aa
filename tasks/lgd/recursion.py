"""The worth of a defaulted balance, worked back from the end of the longest workout."""

import numpy as np
from numpy.typing import ArrayLike

from ...schemas.errors import InputError
from ..measures import Array


def accumulated(gained: Array, still_open: Array, at_end: Array | float = 0.0) -> Array:
    """V(k) = gained(k) + still_open(k) V(k + 1), along the last axis."""
    values, ahead = np.empty(np.broadcast_shapes(gained.shape, still_open.shape)), at_end
    for k in reversed(range(gained.shape[-1])):
        values[..., k] = ahead = gained[..., k] + still_open[..., k] * ahead
    return values


def workout_lgd(
    balance: ArrayLike,
    recovered: ArrayLike,
    cured: ArrayLike,
    still_open: ArrayLike,
    *,
    annual_rate: float = 0.0,
    cured_value: float = 1.0,
) -> Array:
    """The LGD by month in default, from open and closed workouts alike.

    Each array has a total for each month in default, over the defaults that were followed through
    that month. Whatever is open after the last one is lost.

    Args:
        balance: What entered the month.
        recovered: Cash collected in it, net of costs.
        cured: The balance that left default in it.
        still_open: The balance still in default at its end.
        annual_rate: The effective rate to discount at.
        cured_value: What a cured balance is worth: 1 less its own expected loss.

    Returns:
        The share of each month's balance that is lost. The first is the LGD at default.

    Example:
        Of 1,000, 100 is paid and 200 cures. Of the 700 left, 400 has been followed for a second
        month, and half of that was paid.

        >>> from creditflow.tasks.lgd import workout_lgd
        >>> workout_lgd([1000, 400], [100, 200], [200, 0], [700, 0]).round(2).tolist()
        [0.35, 0.5]
    """
    columns = [np.asarray(x, float) for x in (balance, recovered, cured, still_open)]
    if len({x.shape for x in columns}) > 1 or columns[0].ndim != 1 or not columns[0].size:
        raise InputError("Give balance, recovered, cured and still_open one total for each month.")
    entered, cash, cures, left = columns
    if not np.isfinite(columns).all() or entered.min() <= 0 or min(cures.min(), left.min()) < 0:
        raise InputError(
            "Every month needs a positive balance, and amounts that are numbers; only recovered "
            "may be negative. End the arrays at the last month observed."
        )
    if not (-1 < annual_rate < np.inf and 0 <= cured_value <= 1):
        raise InputError("Give annual_rate and cured_value as fractions, such as 0.12 and 0.95.")
    grown = entered * (1 + annual_rate) ** (1 / 12)
    return 1 - accumulated((cash + cures * cured_value) / grown, left / grown)
