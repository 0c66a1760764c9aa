"""What the moves out of each month weigh in a fit, and which months are pooled for a like Z."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from ...schemas.months import month_number
from ...schemas.settings.pd_model import PdModelSettings
from ..measures import Array
from .model import Indexes

if TYPE_CHECKING:
    from ..warehouse.book import Book

# Half-lives. Without Z only recency follows the times; with it, the fit needs a whole cycle.
_WITHOUT_Z, _WITH_Z = 12, 48
_Z_STEP = 0.5
# Weights are multiples of this, so that their sums are exact in any order.
_GRAIN = 2.0**-20


class Cycle(NamedTuple):
    """The Z of each group of like months, and that of every month."""

    pooled: Array
    monthly: Array


@dataclass(frozen=True)
class Weights:
    """The two arrays have a value for each of `months`.

    A month's `recency` is 0 unless it and the next delivery were both loaded.
    """

    months: range
    step: int
    recency: Array
    like: Indexes
    cycle: Cycle | None = None


def weights_of(book: "Book", settings: PdModelSettings, factor: pl.DataFrame | None) -> Weights:
    """For a fit in the book's last month. `factor` has the `z` of each `period`."""
    months, step = range(book.first_month, book.last_month + 1), book.step
    z = {} if factor is None else z_by_month(factor, book.months, step)
    recency, like = np.zeros(len(months)), np.zeros(len(months), np.intp)
    followed = [x for x in book.totals if x.month + step in book.months]
    if not followed:
        return Weights(months, step, recency, like)
    at = np.array([x.month for x in followed]) - months.start
    halvings = (at[-1] - at) / (settings.half_life_months or (_WITH_Z if z else _WITHOUT_Z))
    recency[at] = np.ceil(0.5**halvings / _GRAIN).clip(1) * _GRAIN
    if not z:
        return Weights(months, step, recency, like)
    own = np.array([z[x.month] for x in followed])
    like[at] = np.unique(np.round(own / _Z_STEP), return_inverse=True)[1]
    size = recency[at] * [x.operations + 1 for x in followed]
    pooled = np.bincount(like[at], own * size) / np.bincount(like[at], size)
    return Weights(months, step, recency, like, Cycle(pooled, np.array([*z.values()])))


def z_by_month(factor: pl.DataFrame, loaded: Sequence[int], step: int) -> dict[int, float]:
    """The Z of the move from each month: that of its period, or of the nearest with one."""
    known = factor.drop_nulls("z").sort("period")
    if len(known) < 2:
        return {}
    ends, z = [month_number(name) for name in known["period"]], known["z"].to_numpy()
    ahead = np.add.outer(loaded[:-1], np.arange(1, step + 1))
    values = z[np.searchsorted(ends, ahead).clip(max=len(z) - 1)].mean(axis=1)
    return dict(zip(loaded[:-1], values.tolist(), strict=True))
