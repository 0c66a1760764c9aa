"""The credit conversion factor: what defaulters drew, over what they had undrawn a year before.

It is a ratio of sums. A mean of each line's ratio would be ruled by lines that were nearly full.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ...schemas.errors import InputError
from ..measures import Array
from .jackknife import places, ratio, replicas


@dataclass(frozen=True)
class Conversion:
    """A credit conversion factor.

    Attributes:
        ccf: The drawings over the undrawn amounts. It may be negative, or above 1.
        low, high: Its interval.
        defaults: The lines in it.
        left_out: Those with nothing undrawn, or a limit below the balance.
    """

    ccf: float
    low: float
    high: float
    defaults: int
    left_out: int


def conversion_factor(
    limit: ArrayLike, balance: ArrayLike, at_default: ArrayLike, *, confidence: float = 0.95
) -> Conversion:
    """The share of the undrawn amounts that lines drew on their way to default.

    Args:
        limit: Each defaulted line's limit a year before its default, all in one currency.
        balance: Its balance then. A credit balance counts as zero.
        at_default: Its balance at default.
        confidence: Of the interval, which is a jackknife's over the lines.

    Returns:
        The factor, its interval and the lines behind it.

    Example:
        >>> from creditflow.tasks.lgd import conversion_factor
        >>> found = conversion_factor([1000, 500, 800], [400, 100, 900], [850, 250, 950])
        >>> round(found.ccf, 2), found.defaults, found.left_out
        (0.6, 2, 1)
    """
    columns = [np.asarray(x, float) for x in (limit, balance, at_default)]
    if len({x.shape for x in columns}) > 1 or columns[0].ndim != 1:
        raise InputError("Give limit, balance and at_default one amount for each line.")
    if not np.isfinite(columns).all():
        raise InputError("An amount is blank or infinite. Leave that line out.")
    if not 0 < confidence < 1:
        raise InputError("Give confidence as a fraction, such as 0.95.")
    limits, before, after = np.maximum(columns, 0)
    used = limits > before
    undrawn, drawn, lines = (limits - before)[used], (after - before)[used], int(used.sum())
    if lines < 2:
        raise InputError("A CCF needs at least two lines with a limit above their balance.")
    ccf = float(drawn.sum() / undrawn.sum())
    without = (drawn.sum() - drawn) / (undrawn.sum() - undrawn)
    half = float(stdtrit(lines - 1, (1 + confidence) / 2) * np.sqrt((lines - 1) * without.var()))
    return Conversion(ccf, ccf - half, ccf + half, lines, len(used) - lines)


def drawings(counts: pl.DataFrame, segments: Sequence[str]) -> tuple[Array, Array, Array]:
    """From rows of `ccf_counts`: defaults, undrawn and drawn, each by replica and segment."""
    values = counts.select("defaults", "undrawn", "drawn").to_numpy()
    sums = replicas(counts["part"], (places(counts, segments),), values, (len(segments), 3))
    return sums[..., 0], sums[..., 1], sums[..., 2]


def leaning(counts: pl.DataFrame, segments: Sequence[str], min_defaults: int) -> Array:
    """The unbounded CCF by replica and segment. One with few defaults leans on the book."""
    defaults, undrawn, drawn = drawings(counts, segments)
    # Term loans whose limit is the amount first lent only pay down, and say nothing of lines.
    lines = drawn[0] > 0 if (drawn[0] > 0).any() else undrawn[0] > 0
    book = ratio(drawn[:, lines].sum(axis=1), undrawn[:, lines].sum(axis=1))
    trust = np.minimum(defaults[0] / min_defaults, 1) * (undrawn > 0)
    return trust * ratio(drawn, undrawn) + (1 - trust) * book[:, None]
