"""The chain with roll rates that differ by age and move through time.

A class's loans meet its moves in turn, exit first and then the rarest, and what is left takes the
commonest. Each turn is a binomial of its own, so any forecast of them makes a valid matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..measures import Array
from .chain import Projection, is_thin, long_run, root, row_errors
from .rolls import History, false_exits, roll_matrix
from .seasoning import FEWEST_TO_SPLIT, Seasoning, fit_seasoning
from .smoothing import LONGEST_MEMORY, Path, follow, follow_logs, moving_mean, without_one_offs

# A rare move has a lower rate than this, and many cases are this number in most months.
_RARE, _MANY = 0.25, 8


@dataclass(frozen=True)
class Arrivals:
    """The entries ahead by month and class. `dispersion` and `errors` are as in `project`."""

    expected: Array
    dispersion: float
    errors: Array


@dataclass(frozen=True)
class Steady:
    """Rates by class, age and destination, and the split of entries by age, held for ever."""

    rates: Array
    entry_ages: Array

    def long_run(self, entries: float, mix: Array, stock: Array) -> list[float | None]:
        """Each age is passed once, but for the oldest, where loans stay until they leave."""
        within = self.rates[..., :-1].transpose(1, 0, 2)
        younger, arriving = np.zeros((2, len(mix)))
        for rates, share in zip(within[:-2], self.entry_ages, strict=False):
            arriving = arriving + entries * share * mix
            younger, arriving = younger + arriving, arriving @ rates
        arriving = arriving + entries * self.entry_ages[-2] * mix
        total = arriving.sum()
        oldest = long_run(within[-2], total, mix=arriving / total if total else mix, stock=stock)
        return [None if old is None else old + younger[at] for at, old in enumerate(oldest)]


@dataclass(frozen=True)
class Outlook:
    """A projection with what it used.

    `matrices` has each month's rates over all ages, and `by_age` the first month's at each age.
    Both end in a column for exit. `steady` is where the last month leads.
    """

    ahead: Projection
    entries: Array
    matrices: Array
    by_age: Array | None = None
    steady: Steady | None = None


@dataclass(frozen=True)
class _Move:
    """One turn of one class, for the loans of some `ages`."""

    origin: int
    turn: int
    ages: NDArray[np.bool_]
    fit: Seasoning
    path: Path


def can_follow(counts: Array) -> bool:
    """Whether entries go on, in numbers that bear taking logs."""
    return bool(counts[-6:].mean() >= 3 and counts[-3:].any())


def follow_entries(counts: Array, horizon: int) -> tuple[Array, Array]:
    """The entries ahead, and how they move with independent errors, Poisson's apart."""
    counts = without_one_offs(counts, np.sqrt(moving_mean(counts, 5) + 1))
    ceiling = 1 + counts[-12:].max() * (1 + np.arange(1, horizon + 1) / 12)
    weights = moving_mean(counts, 5) + 0.5
    path = Path(*follow_logs(np.log(counts + 0.5), weights, ceiling, horizon, trending=True))
    return path.mean, path.root


def project_by_age(history: History, window: int, arrivals: Arrivals, *, empty: bool) -> Outlook:
    """Roll the book forward at each age, with rates from the latest `window` months.

    The means are exact. Errors are carried forward by each month's matrix over all ages.
    """
    horizon, classes = arrivals.expected.shape
    pooled = history.rolls[-window:].sum(axis=0)
    orders = [_order(row, origin) for origin, row in enumerate(pooled)]
    turns, ages = max(map(len, orders)), history.held.shape[1]
    leads = np.zeros((classes, turns, classes + 1))
    for origin, order in enumerate(orders):
        leads[origin, np.arange(len(order)), order] = 1
    moves = list(_fit_moves(history, window, orders, horizon))
    origins, places = (np.array([(m.origin, m.turn)[i] for m in moves], int) for i in (0, 1))
    masks = np.array([move.ages for move in moves]).reshape(-1, ages)
    usual = np.ones((classes, turns, ages))
    for move in moves:
        usual[move.origin, move.turn, move.ages] = move.fit.rates[move.fit.bands][move.ages]
    slopes = masks * (usual * (1 - usual))[origins, places]
    effects = np.array([move.path.mean for move in moves]).reshape(-1, horizon)
    roots = np.array([move.path.root for move in moves]).reshape(-1, horizon, horizon)
    together, (owners, of_bands) = _together(moves), _band_errors(moves, ages)
    thin = np.flatnonzero(is_thin(roll_matrix(pooled), pooled.sum(axis=1)))
    of_thin = row_errors(roll_matrix(pooled), pooled.sum(axis=1))
    of_thin = np.array([root(of_thin[origin]).T for origin in thin]).reshape(-1, classes, classes)

    book = np.zeros((classes, ages)) if empty else history.held[-1].T
    new = history.entry_ages[-24:].sum(axis=0)
    new = new / new.sum() if new.any() else np.eye(ages)[0]
    older = np.append(np.minimum(np.arange(1, ages), ages - 2), ages - 1)
    outgrown = not all(move.ages[0] for move in moves)
    noise, carried, found, by_age = np.zeros((classes, classes)), 0.0, [], []
    for month, entering in enumerate(arrivals.expected):
        chances = usual.copy()
        np.add.at(chances, (origins, places), slopes * effects[:, month, None])
        chances = chances.clip(0, 1)
        waiting = np.cumprod(np.insert(1 - chances[:, :-1], 0, 1, axis=1), axis=1)
        rates = (waiting * chances).transpose(0, 2, 1) @ leads
        by_age = [*by_age[:1], rates]
        held, flows = book.sum(axis=1), book[:, :, None] * rates
        # An empty class shows the rates of a new loan.
        matrix = np.where(held[:, None] > 0, flows.sum(axis=1), new @ rates)
        matrix /= matrix.sum(axis=1, keepdims=True)
        stay, within = matrix[:, :-1], flows[..., :-1]

        # One more loan that takes a turn is one fewer for the later ones.
        tried = (book[:, None] * waiting)[origins, places] * masks
        taken = (book[:, None] * waiting * chances).sum(axis=2)[..., None] * leads
        later = (np.cumsum(taken[:, ::-1], axis=1)[:, ::-1] - taken)[origins, places]
        later /= np.maximum(later.sum(axis=1, keepdims=True), 1e-300)
        shift = (leads[origins, places] - later)[:, :-1]
        pushes = (tried * slopes).sum(axis=1)[:, None, None] * roots[:, month, :, None]
        errors = [
            np.tensordot(together, pushes * shift[:, None], (0, 0)).reshape(-1, classes),
            (tried[owners] * of_bands).sum(axis=1)[:, None] * shift[owners],
            (held[thin, None, None] * of_thin).reshape(-1, classes),
            # Loans that outgrow every age seen may go on as before, or go like the opening book.
            [book[0, -2] * (rates[0, -1, :-1] - rates[0, -2, :-1]) * outgrown / 2],
            arrivals.errors[month],
        ]
        carried = (carried @ stay if month else 0) + np.concatenate(errors)
        noise = stay.T @ noise @ stay + np.diag(within.sum(axis=(0, 1)) + entering)
        noise -= np.tensordot(within, rates[..., :-1], ([0, 1], [0, 1]))
        noise += (arrivals.dispersion - 1) * np.outer(entering, entering) / (entering.sum() or 1)
        book = np.outer(entering, new)
        np.add.at(book.T, older, within.sum(axis=0))
        found.append((book.sum(axis=1), noise + carried.T @ carried, flows[..., -1].sum(), matrix))

    expected, covariance, exits, matrices = map(np.array, zip(*found, strict=True))
    # Operations that are absent for a while blur both today's count and the one to come.
    absent = 1 - history.present.sum() / max(history.held.sum(), 1)
    covariance += 2 * absent * expected[:, :, None] * np.eye(classes)
    ahead = Projection(expected, covariance, exits)
    return Outlook(
        ahead, arrivals.expected.sum(axis=1), matrices, by_age[0], Steady(by_age[-1], new)
    )


def _order(counts: Array, origin: int) -> list[int]:
    """A class's destinations, in their turns. One that was never seen keeps its loans."""
    rarest = [int(target) for target in np.argsort(counts[:-1], kind="stable") if counts[target]]
    return [len(counts) - 1] * bool(counts[-1]) + rarest or [origin]


def _fit_moves(
    history: History, window: int, orders: list[list[int]], horizon: int
) -> Iterator[_Move]:
    real, (months, ages, classes) = 1 - false_exits(history), history.held[:-1].shape
    dated = np.arange(ages) < ages - 1
    for origin, order in enumerate(orders):
        month, age, _, target, operations = history.moves[history.moves[:, 2] == origin].T
        weight = operations * np.where(target == classes, real[month], 1)
        cell, trials = month * ages + age, history.held[:-1, :, origin][-window:]
        counts: dict[int, np.ndarray] = {
            to: np.bincount(cell, weight * (target == to), months * ages).reshape(months, ages)
            for to in order
        }
        counts[origin] = history.held[:-1, :, origin] - sum(counts.values())
        for turn, to in enumerate(order[:-1]):
            events, groups = counts[to][-window:].clip(0, trials), [np.ones(ages, bool)]
            # Loans of unknown age run off in a way of their own, which only time can show.
            split = min(events[:, -1].sum(), events[:, :-1].sum()) >= FEWEST_TO_SPLIT
            if to == classes and origin == 0 and split:
                groups = [dated, ~dated]
            for group in groups:
                fit = fit_seasoning(events * group, trials * group)
                weights = fit.weights * (real[-window:] if to == classes else 1)
                path = _path(fit, weights, horizon, running_off=not group[0])
                yield _Move(origin, turn, group, fit, path)
            trials = trials - events


def _path(fit: Seasoning, weights: Array, horizon: int, *, running_off: bool) -> Path:
    """The move's effects ahead. Those of a rare move with many cases are followed in logs."""
    seen, effects = weights > 0, fit.effects
    events = fit.rates @ fit.trials
    ample = min(events, fit.trials.sum() - events) >= FEWEST_TO_SPLIT
    if not ample or seen[-LONGEST_MEMORY:].sum() < 2:
        variance = 1 / max(weights.sum(), 1) if seen.any() else 0
        return Path(np.zeros(horizon), np.full((horizon, horizon), variance))
    level = np.maximum(moving_mean(effects, 5) + 1, 0.1)
    errors = np.sqrt(np.maximum(level, 1) / np.maximum(weights, 1e-9))
    times = without_one_offs(effects + 1, errors)
    # A trend is carried no further past the highest month than the range seen so far.
    ceiling = times[seen].max() + np.ptp(times[seen]) * (3 if running_off else 1)
    counts = (times * weights)[seen]
    if events > _RARE * fit.trials.sum() or np.quantile(counts, 0.25) < _MANY or counts.min() < 0:
        path = follow(times - 1, weights, horizon)
        return Path(np.minimum(path.mean, ceiling - 1), path.covariance)
    logs = np.log(np.maximum(times, 0) + 0.5 / np.maximum(weights, 1))
    times, covariance = follow_logs(logs, weights * level, ceiling, horizon, trending=running_off)
    return Path(times - 1, covariance)


def _together(moves: list[_Move]) -> Array:
    """The root of the correlation between the moves' effects, since one economy drives them all."""
    if not moves:
        return np.zeros((0, 0))
    swings = []
    for move in moves:
        effects, weights = move.fit.effects, move.fit.weights
        sure = weights / np.maximum(weights + weights.mean(), 1e-9)
        swings.append(moving_mean((effects - effects @ sure / max(sure.sum(), 1e-9)) * sure, 3))
    paths = np.array(swings)
    paths /= np.maximum(np.linalg.norm(paths, axis=1, keepdims=True), 1e-9)
    # A short history shows correlations that are not there.
    correlation = paths @ paths.T * paths.shape[1] / (paths.shape[1] + 12)
    np.fill_diagonal(correlation, 1)
    return np.linalg.cholesky(correlation)


def _band_errors(moves: list[_Move], ages: int) -> tuple[NDArray[np.intp], Array]:
    """For each band of each move: that move, and how each age's rate errs with the band's.

    What a band's error adds to the rate of the past mix of ages is in the move's path already.
    """
    owners, errors = [], [np.zeros((0, ages))]
    for index, move in enumerate(moves):
        fit, each = move.fit, np.arange(len(move.fit.rates))
        sizes = np.sqrt(np.maximum(fit.rates * (1 - fit.rates), 1 / (fit.trials + 4)))
        sizes /= np.sqrt(fit.trials + 1)
        shares = fit.trials / max(fit.trials.sum(), 1e-9)
        errors.append(sizes[:, None] * ((fit.bands == each[:, None]) - shares[:, None]))
        owners += [index] * len(each)
    return np.array(owners, dtype=np.intp), np.concatenate(errors)
