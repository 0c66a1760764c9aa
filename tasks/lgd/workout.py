"""The workout estimator: shares by segment and period in default, and the LGD that they imply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.settings import LgdSettings
from ..measures import Array
from .jackknife import UNKNOWN, margin, places, ratio, replicas
from .recursion import accumulated

_AMOUNTS = ("balance", "recovered", "cured", "closed", "still_open", "unexplained")
_RECENT_MONTHS = 6
# A late lag that few endings have reached is read against at least this share of them all.
_LEAST_FOLLOWED = 0.1
# How much of the doubt about a thin period goes when the segment's other periods are well known.
_MENDED_BY_TILT = 0.7


@dataclass(frozen=True)
class Window:
    """Deliveries `step` months apart, after the month `start` and up to `end`."""

    start: int
    end: int
    step: int


@dataclass(frozen=True)
class Workouts:
    """Arrays by segment and period. `lgd` and `balance` have a first axis of replicas.

    `shares` holds those recovered, cured, closed and still open. `cured_value` and `closed_value`
    are by segment. The rest are shares of a period's balance, over all that is still to come:
    `borrowed` is resolved in periods with few defaults and `unseen` in periods with none, where
    `unseen_value` is collected. `as_one` is the estimate with the segments taken together.
    """

    lgd: Array
    balance: Array
    defaults: Array
    shares: Array
    cured_value: Array
    closed_value: Array
    cured: Array
    borrowed: Array
    unseen: Array
    unseen_value: Array
    unexplained: Array
    outlasting: Array
    as_one: "Workouts | None"

    @property
    def at_default(self) -> Array:
        """The cells of every segment's first period."""
        cells = np.zeros_like(self.defaults)
        cells[:, 0] = 1
        return cells

    def interval(self, confidence: float) -> tuple[Array, Array]:
        return _bounds(self.lgd, self.borrowed, self.unseen, self.unseen_value, confidence)

    def mean(self, cells: Array, confidence: float) -> tuple[float, float, float]:
        """The LGD of some cells, marked by 1 and weighted by their balances, and its bounds."""
        lgd, unseen = self._weighed(cells), (self.unseen, self.unseen_value)
        doubts = self._doubt(cells), *(self.average(x, cells) for x in unseen)
        low, high = _bounds(lgd, *map(np.asarray, doubts), confidence=confidence)
        return float(lgd[0]), float(low), float(high)

    def misled(self, settings: LgdSettings) -> float | None:
        """The book's LGD at default with its segments as one, if leaning took it far from that."""
        if not self.as_one:
            return None
        first, whole = self.at_default, self.as_one.lgd[:, 0, 0]
        gap = self._weighed(first) - whole
        least = max(settings.tolerance, float(margin(gap, 0, settings.confidence)))
        return float(whole[0]) if least < abs(gap[0]) < self.average(self.borrowed, first) else None

    def _weighed(self, cells: Array) -> Array:
        weights = self.balance * cells
        return ratio((self.lgd * weights).sum(axis=(1, 2)), weights.sum(axis=(1, 2)))

    def _doubt(self, cells: Array) -> float:
        """Thin segments differ from the book each in its own way, so their doubts partly cancel.

        What they have in common shows in the estimate that takes them together.
        """
        weights = self.balance[0] * cells
        own = (self.borrowed * weights).sum(axis=1) / weights.sum()
        if not self.as_one or (cells != cells[0]).any():
            return own.sum()
        gap = self._weighed(cells)[0] - self.as_one._weighed(cells[:1])[0]
        shared = self.as_one.average(self.as_one.borrowed, cells[:1])
        return min(own.sum(), math.hypot(*own, shared, gap / UNKNOWN))

    def average(self, values: Array, cells: Array) -> float:
        return float(
            np.average(np.broadcast_to(values, cells.shape), None, self.balance[0] * cells)
        )


def estimate(
    counts: pl.DataFrame,
    sequels: pl.DataFrame,
    segments: Sequence[str],
    window: Window,
    settings: LgdSettings,
) -> Workouts:
    """From rows of `workout_counts` and `workout_sequels`."""
    shape = (len(segments), -(-settings.longest_months // window.step))
    at = (places(counts, segments), counts["period"].to_numpy())
    sums = replicas(counts["part"], at, counts.select(_AMOUNTS).to_numpy(), (*shape, len(_AMOUNTS)))
    defaults = np.zeros(shape)
    np.add.at(defaults, at, counts["defaults"].to_numpy())

    book = _book_shares(sums.sum(axis=1), defaults.sum(axis=0), window.step, settings.min_defaults)
    trust = np.minimum(defaults / settings.min_defaults, 1)
    shares = _segment_shares(sums, book, defaults, trust)
    recovered, cured, closed, still_open, unexplained = np.moveaxis(shares, -1, 0)

    relapse, closed_value = (
        _sequel(sequels.filter(pl.col("cured") == kind), segments, shape[1], window, settings)
        for kind in (True, False)
    )
    cash = recovered + closed * closed_value[..., None]
    collected, cures = accumulated(cash, still_open), accumulated(cured, still_open)
    if settings.cured_loss is None:
        # A cure loses its re-defaults times the LGD at default, which itself depends on that loss.
        first = (1 - collected - cures)[..., 0] / np.maximum(1 - cures[..., 0] * relapse, 0.05)
        cured_value = np.clip(1 - relapse * first, 0, 1)
    else:
        cured_value = np.full_like(relapse, 1 - settings.cured_loss)

    staying, empty = still_open[0], (defaults.sum(axis=0) == 0).astype(float)
    doubt = (1 - trust) * (1 - _MENDED_BY_TILT * trust.max(axis=1, keepdims=True) ** 2)
    resolved = np.maximum(1 - staying, 0)
    gained = cash[0] + cured[0] * cured_value[0, :, None]
    as_one = None
    if len(segments) > 1:
        one = pl.lit("").alias("segment")
        as_one = estimate(
            counts.with_columns(one), sequels.with_columns(one), [""], window, settings
        )
    return Workouts(
        lgd=1 - collected - cures * cured_value[..., None],
        balance=sums[..., 0],
        defaults=defaults,
        shares=shares[0, ..., :4],
        cured_value=cured_value[0],
        closed_value=closed_value[0],
        cured=cures[0],
        borrowed=accumulated(doubt * resolved, staying, doubt[:, -1]),
        unseen=accumulated(empty * resolved, staying, empty[-1]),
        unseen_value=accumulated(empty * np.maximum(gained, 0), staying),
        unexplained=accumulated(unexplained[0], staying),
        outlasting=accumulated(np.zeros(shape), staying, 1.0),
        as_one=as_one,
    )


def _book_shares(sums: Array, defaults: Array, step: int, min_defaults: int) -> Array:
    """A period that few defaults reached leans on those before it, and one with none is theirs."""
    shares = ratio(sums[..., 1:], sums[..., :1])
    trust = np.minimum(defaults / np.clip(defaults.max() / 10, 1, min_defaults), 1)
    recent, first = max(_RECENT_MONTHS // step, 1), int(np.argmax(defaults > 0))
    # Before the first period observed, a balance is taken to wait.
    shares[:, :first, 3] = 1
    for k in range(first + 1, len(defaults)):
        own = trust[k] * (sums[:, k, :1] > 0)
        before = shares[:, max(k - recent, first) : k].mean(axis=1)
        shares[:, k] = own * shares[:, k] + (1 - own) * before
    return shares


def _segment_shares(sums: Array, book: Array, defaults: Array, trust: Array) -> Array:
    """A thin period leans on the book's, tilted as the segment differs from it in other periods.

    Without the tilt, the late months of unsecured loans would recover like mortgages.
    """
    own, book = ratio(sums[..., 1:], sums[..., :1]), book[:, None]
    weights = (trust * (sums[..., 0] > 0))[..., None]
    seen, usual = ((weights * x).sum(axis=2, keepdims=True) for x in (own, book))
    difference = np.where(usual > 0, np.maximum(ratio(seen, usual), 0) - 1, 0)
    tilted = book * (1 + trust.max(axis=1)[:, None, None] ** 2 * difference)
    whole, sum_tilted = (np.abs(x[..., :4]).sum(axis=-1, keepdims=True) for x in (book, tilted))
    tilted = np.where(sum_tilted > 0, tilted * ratio(whole, sum_tilted), book)
    # A period's only segment is the book, which has already leant on its earlier periods.
    weights = weights * (defaults < defaults.sum(axis=0))[..., None]
    return weights * own + (1 - weights) * tilted


def _sequel(
    rows: pl.DataFrame, segments: Sequence[str], lags: int, window: Window, settings: LgdSettings
) -> Array:
    """What follows an ending, as a share of it, by replica and segment.

    Each lag is read against the endings that are old enough to show it in the window.
    """
    shape = (len(segments), lags)
    month = pl.col("ended") + pl.col("lag") * window.step
    flows = rows.filter(pl.col("lag").is_between(1, lags), month > window.start)
    at = (places(flows, segments), flows["lag"].to_numpy() - 1)
    flowed = replicas(flows["part"], at, flows["amount"], shape)

    endings = rows.filter(lag=0)
    months = endings["ended"].to_numpy()[:, None] + window.step * np.arange(1, lags + 1)
    shown = (months > window.start) & (months <= window.end)
    at = (places(endings, segments),)
    followed = replicas(endings["part"], at, shown * endings["amount"].to_numpy()[:, None], shape)
    cases = np.bincount(at[0], endings["defaults"].to_numpy() * shown.any(axis=1), len(segments))

    def share(flowed: Array, followed: Array) -> Array:
        least = _LEAST_FOLLOWED * followed.max(axis=-1, keepdims=True)
        return ratio(flowed, np.maximum(followed, least)).sum(axis=-1)

    trust = np.minimum(cases / settings.min_defaults, 1)
    book = share(flowed.sum(axis=1), followed.sum(axis=1))[:, None]
    return trust * share(flowed, followed) + (1 - trust) * book


def _bounds(
    lgd: Array, borrowed: Array, unseen: Array, unseen_value: Array, confidence: float
) -> tuple[Array, Array]:
    """Sampling error, widened as if periods that nobody reached paid everything, or nothing."""
    half = margin(lgd, borrowed, confidence)
    return lgd[0] - half - np.maximum(unseen - unseen_value, 0), lgd[0] + half + unseen_value
