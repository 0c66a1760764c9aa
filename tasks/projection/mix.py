"""How entries split over the classes: a constant vector c, or `c + w g^i`, which settles at c."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from ...schemas.errors import InputError
from ..measures import Array

_G_RANGE = (0.02, 0.995)


@dataclass(frozen=True)
class EntryMix:
    """Entries' shares by class in month i, `c + w g^i`, which `shares(months)` gives.

    Attributes:
        c: The shares at which the mix settles.
        w: The early departure from them, which sums to zero. A constant mix has none.
        g: The part of that departure that is left after each month.
        covariance: The covariance of (c, w, g).
        settles: Whether the mix changes over time.
    """

    c: Array
    w: Array
    g: float
    covariance: Array

    @property
    def settles(self) -> bool:
        return bool(self.w.any())

    def shares(self, months: ArrayLike) -> Array:
        fading = self.g ** np.asarray(months, dtype=float)
        return np.maximum(self.c + np.outer(fading, self.w), 0)

    def gradient(self, months: ArrayLike) -> Array:
        """How each month's shares move with c, w and g: month by parameter by class."""
        index = np.asarray(months, dtype=float)[:, None, None]
        each = np.eye(len(self.c))
        by_g = index * self.g ** (index - 1) * self.w
        return np.concatenate([np.ones_like(index) * each, self.g**index * each, by_g], axis=1)


def fit_entry_mix(entries: ArrayLike, *, settling: bool = False) -> EntryMix:
    """Fit the split of entries (months 1, 2, ... by class) by multinomial maximum likelihood.

    The Poisson likelihood factors into the monthly totals and their split, so this and
    `fit_inflow` together are the joint estimate. A settling mix is returned only if g is inside
    its range and it beats the constant one in a likelihood-ratio test at 5%. With no entries at
    all, new loans are taken to enter the first class.

    Args:
        entries: New loans, with a row for each month, oldest first, and a column for each class.
        settling: Whether to try the mix `c + w g^i` as well as a constant one.

    Returns:
        An `EntryMix`.

    Example:
        >>> from creditflow.tasks.projection import fit_entry_mix
        >>> fit_entry_mix([[95, 5], [85, 15]]).c.round(2).tolist()
        [0.9, 0.1]
    """
    counts = np.asarray(entries, dtype=float)
    if counts.ndim != 2 or not (np.isfinite(counts) & (counts >= 0)).all():
        raise InputError("entries needs a row of counts by class for each month, none negative.")
    classes, total = counts.shape[1], counts.sum()
    c = counts.sum(axis=0) / total if total else np.eye(classes)[0]
    covariance = np.zeros((2 * classes + 1, 2 * classes + 1))
    covariance[:classes, :classes] = (np.diag(c) - np.outer(c, c)) / max(total, 1)
    constant = EntryMix(c, np.zeros(classes), 0.5, covariance)
    if not settling or np.count_nonzero(c) < 2 or np.count_nonzero(counts.sum(axis=1)) < 4:
        return constant
    return _settling(counts, constant) or constant


def _settling(counts: Array, constant: EntryMix) -> EntryMix | None:
    months = np.arange(1.0, len(counts) + 1)

    def fit_at(g: float) -> EntryMix:
        # The mix is a blend of month 1's and the limit's, so EM keeps every share in [0, 1].
        early = (g ** (months - 1))[:, None]
        start, end = constant.c, constant.c
        for _ in range(2000):
            blend = early * start + (1 - early) * end
            ratio = np.divide(counts, blend, out=np.zeros_like(counts), where=blend > 0)
            before = np.append(start, end)
            start, end = start * (early * ratio).sum(0), end * ((1 - early) * ratio).sum(0)
            start, end = start / start.sum(), end / end.sum()
            if np.abs(np.append(start, end) - before).max() < 1e-9:
                break
        return EntryMix(end, (start - end) / g, g, constant.covariance)

    def loss(mix: EntryMix) -> float:
        return -float(special.xlogy(counts, mix.shares(months)).sum())

    search = optimize.minimize_scalar(lambda g: loss(fit_at(g)), bounds=_G_RANGE)
    mix = fit_at(float(search.x))  # pyright: ignore[reportAttributeAccessIssue]
    used = np.flatnonzero(constant.c)
    significant = stats.chi2.sf(2 * (loss(constant) - loss(mix)), len(used)) < 0.05
    if not significant or np.isclose(mix.g, _G_RANGE, atol=1e-3).any():
        return None

    # c keeps its sum and so does w, so each moves only by trading one class against another.
    classes = len(mix.c)
    each = np.eye(2 * classes + 1)
    trades = [each[shift + k] - each[shift + used[0]] for shift in (0, classes) for k in used[1:]]
    free = np.array([*trades, each[-1]])
    slopes = (free @ mix.gradient(months))[:, :, used]
    weights = counts.sum(axis=1, keepdims=True) / mix.shares(months)[:, used].clip(min=1e-9)
    information = np.einsum("npk,nk,nqk->pq", slopes, weights, slopes)
    return EntryMix(mix.c, mix.w, mix.g, free.T @ np.linalg.pinv(information) @ free)
