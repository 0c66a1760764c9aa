"""One score from all the drivers, so that the counts stay small however many there are.

The bands' weights come from a Poisson regression of each operation's first trouble and first
default. The chain then learns how far each move answers to the score, from scores whose weights
were fitted without that operation. Drivers that only fit noise therefore get no say.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from scipy import linalg, sparse

from ...schemas.tables import from_rows
from ..measures import Array
from .bands import FEWEST, bands_of, places_of, prior_of
from .lives import NEVER
from .model import SCORE_STEP, Indexes, numbered
from .regression import Design, Effect, design, loose, most_likely, precision

_FOLDS, _MOST_ROWS, _FURTHEST = 5, 30_000, 3.0
# More than this share of the operations, when alike in every driver, are not one borrower's.
_CROWD = 0.01
# The most troubles that one default counts for.
_HEAVIEST = 10
# How far a band may stray from its neighbours: each is tried, and the best held out is kept.
_SPREADS = (0.03, 0.1, 0.3)


@dataclass(frozen=True)
class Drivers:
    """Some operations, and a value of each driver for each.

    `lives` has the `segment` and `rank` that each came with, and the months in which it `entered`,
    was `last_seen`, and was first `troubled` and `defaulted`, or `NEVER`. `print` stands for its
    id, and `family` for its obligor's.
    """

    lives: pl.DataFrame
    values: Mapping[str, pl.Series]

    @cached_property
    def folds(self) -> Indexes:
        """An obligor is in one fold. So are applications alike in everything, where that is rare.

        A crowd that is alike, such as all who have no application, is no one borrower. Held out
        whole, it would get a score that knows nothing of it, unlike the one that it is then given.
        """
        alike = pl.DataFrame({str(at): each for at, each in enumerate(self.values.values())})
        family = self.lives.select(pl.col("family", "entered")).hstack(alike)
        twins = pl.col("family").sort_by("entered", "family").first().over(alike.columns)
        few = pl.len().over(alike.columns) <= max(len(alike) * _CROWD, FEWEST)
        rare = alike.n_unique() > len(alike) / 20
        chosen = pl.when(few & rare).then(twins).otherwise("family")
        return family.select(chosen).to_series().to_numpy() % _FOLDS


@dataclass(frozen=True)
class DriverScores:
    """The table `pd_model_drivers`, and the `shifts` in the scores of the operations `fitted` on,
    when each is held out."""

    table: pl.DataFrame
    fitted: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    shifts: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int8))

    def of(self, values: Mapping[str, pl.Series]) -> np.ndarray:
        """Each one's score, in steps."""
        total = 0.0
        for (name,), part in self.table.partition_by("driver", as_dict=True).items():
            places = places_of(values[name].alias(name), part.select("above", "value").rows())
            total += np.append(part["log_odds"].to_numpy(), 0).take(places)
        return _in_steps(np.asarray(total))

    def held_out(self, scores: np.ndarray) -> np.ndarray:
        """Both are `by_key`."""
        shifted, here = scores.copy(), self.fitted < len(scores)
        shifted[self.fitted[here]] += self.shifts[here]
        return shifted


def stored_scores(table: pl.DataFrame) -> DriverScores | None:
    return DriverScores(table) if len(table) else None


def fit_drivers(drivers: Drivers | None, month: int) -> DriverScores | None:
    """As of a month, or None with too few events."""
    if drivers is None:
        return None
    events, exposure = _outcomes(drivers.lives, month)
    if np.count_nonzero(events) < FEWEST:
        return None
    bands = {name: bands_of(values.filter(exposure > 0)) for name, values in drivers.values.items()}
    places = {name: places_of(drivers.values[name], bands[name]) for name in bands}
    rows, weight = _sample(drivers.lives["print"].to_numpy(), events, exposure)
    fold = drivers.folds
    controls = _controls(drivers.lives[rows])
    x = design([*(Effect(places[n][rows], loose(len(bands[n]) + 1, 1)) for n in bands), *controls])
    priors = [
        np.asarray(
            linalg.block_diag(*(prior_of(b, spread) for b in bands.values()), precision(controls))
        )
        for spread in _SPREADS
    ]
    # A sample's weights are scaled to leave its events as they are, and so as precise.
    fits = _cross_fit(x, events[rows], exposure[rows] * weight, priors, fold[rows])
    table, held_out, whole, start = [], np.zeros(len(fold)), np.zeros(len(fold)), 0
    for name, each in bands.items():
        held = np.bincount(places[name][exposure > 0], minlength=len(each) + 1)
        weights = fits[:, start : start + len(held)]
        weights = (weights - (weights * held).sum(axis=1, keepdims=True) / held.sum()).round(6)
        weights[:, -1] = 0
        held_out += weights[fold, places[name]]
        whole += weights[-1].take(places[name])
        table += [(name, *band, held[at], weights[-1, at]) for at, band in enumerate(each)]
        start += len(held)
    shifts, fitted = _in_steps(held_out) - _in_steps(whole), drivers.lives["operation_id"]
    return DriverScores(from_rows("pd_model_drivers", table), fitted.to_numpy(), shifts)


def _in_steps(score: Array) -> np.ndarray:
    return np.round(score.clip(-_FURTHEST, _FURTHEST) / SCORE_STEP).astype(np.int8)


def _outcomes(lives: pl.DataFrame, month: int) -> tuple[Array, Array]:
    """Each operation's events by a month, and those due at the book's rates.

    Defaults are what the score is for, so together they weigh as much as the commoner troubles.
    """
    entered, last = lives["entered"].to_numpy(), lives["last_seen"].to_numpy().clip(max=month)
    kinds = []
    for name in ("troubled", "defaulted"):
        when = lives[name].replace(NEVER, month + 1).to_numpy()
        came, months = (when <= month) & (when > entered), np.minimum(when, last) - entered
        kinds.append(np.array([came, months.clip(0) * came.sum() / max(months.clip(0).sum(), 1)]))
    trouble, default = kinds
    events, due = trouble + default * np.clip(
        trouble[0].sum() / max(default[0].sum(), 1), 1, _HEAVIEST
    )
    return events, due


def _sample(prints: Indexes, events: Array, exposure: Array) -> tuple[Indexes, Array]:
    """At most about `_MOST_ROWS` operations with events and as many without, and their weights."""
    kinds = [(exposure > 0) & (events == 0), events > 0]
    quiet, troubled = (min(_MOST_ROWS / max(kind.sum(), 1), 1) for kind in kinds)
    drawn = prints % 9973 / 9973
    rows = np.flatnonzero(kinds[0] & (drawn < quiet) | kinds[1] & (drawn < troubled))
    return rows, np.where(events[rows] > 0, 1, troubled / quiet)


def _controls(lives: pl.DataFrame) -> list[Effect]:
    """What the chain knows by other means, so that no driver is credited with it."""
    known = [lives["segment"], lives["rank"], lives["entered"] // 12]
    ranks = [numbered(each.to_numpy())[0] for each in known]
    return [Effect(rank, loose(rank.max() + 1, 2)) for rank in ranks]


def _cross_fit(
    x: sparse.csr_array, events: Array, exposure: Array, priors: list[np.ndarray], fold: Indexes
) -> Array:
    """The coefficients without each fold and then with all, under the prior that holds out best.

    One Newton step from the whole fit under the middle prior changes that, and takes a fold away.
    """
    whole, middle = Design(x, np.arange(len(events)), len(events)), priors[len(priors) // 2]
    beta, _ = most_likely(whole, events, exposure, middle, np.zeros(len(middle)), poisson=True)
    due = exposure * np.exp(x @ beta)
    folds = [(rows := np.flatnonzero(fold == at), x[rows]) for at in range(_FOLDS)]
    known = [(part.T @ part.multiply(due[rows, None])).toarray() for rows, part in folds]
    slopes = [part.T @ (events - due)[rows] for rows, part in folds]
    tried = []
    for prior in priors:
        information, slope = prior + sum(known), sum(slopes) - prior @ beta
        fits = [
            beta + np.linalg.solve(information - own, slope - its)
            for own, its in zip([*known, 0], [*slopes, 0], strict=True)
        ]
        odds = [(rows, part @ fit) for (rows, part), fit in zip(folds, fits, strict=False)]
        loss = sum(np.sum(exposure[rows] * np.exp(own) - events[rows] * own) for rows, own in odds)
        tried.append((loss, np.array(fits)))
    return min(tried, key=lambda each: each[0])[1]
