"""Predictions against what followed: the level test, the AUC and the Brier score of each group."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from scipy.special import ndtr

from ...schemas.months import month_name
from ...schemas.settings.pd_model import PdModelSettings
from ...schemas.tables import from_rows
from ..curves.level import tails
from ..curves.verdict import testable
from ..measures import Array, area_alone, jeffreys_interval
from ..tallies import changes
from .model import HISTORIES, HORIZONS, Indexes, in_order, numbered
from .terms import Level, Predictor, Verdict

# A fit needs this many months before its cohort.
_SHORTEST_FIT = 6
# To pass, the data must rule out that the PDs are wrong by this factor.
_RULED_OUT = 1.5
# A PD's step is the first bits of its float. So PDs within 0.1% rank as ties, and none is sorted.
_IGNORED_BITS, _POOLED_BITS, _LEAST_PD = 42, 8, 1e-12

# A level, the value that the group's rows share, and its name.
Group = tuple[Level, str | int, str]


@dataclass(frozen=True)
class _Tally:
    """A group's operations and defaults at each `step` of PD, rising. Tallies of cohorts add up.

    `sums` are the operations that the predictor covers, the defaults that it expects, its squared
    errors, their excess over the model's, and that of each squared.
    """

    step: np.ndarray
    held: np.ndarray
    events: np.ndarray
    sums: np.ndarray


# By horizon and predictor, the tally of each group of one cohort.
Tallies = dict[tuple[int, Predictor], dict[Group, _Tally]]


def tested_cohorts(loaded: Sequence[int], settings: PdModelSettings) -> list[int]:
    months = (loaded[-1] - 12 * years for years in range(settings.backtest_years, 0, -1))
    return [month for month in months if month in loaded and month >= loaded[0] + _SHORTEST_FIT]


def tallies_of(cohort: pl.DataFrame, pds: Mapping[Predictor, Array]) -> Tallies:
    """`pds` are by year ahead and row of the cohort, and NaN where a predictor has none."""
    groups, found = _groups(cohort), {}
    held, year = cohort["operations"].to_numpy().astype(float), cohort["year"].to_numpy()
    for at, model in enumerate(pds[Predictor.MODEL]):
        events = held * ((year > 0) & (year <= at + 1))
        for predictor, own in pds.items():
            gaps = np.isnan(pd := own[at])
            pd = np.where(gaps, pds[Predictor.LAST_YEAR][at], pd) if gaps.any() else pd
            rows = held, events, held * ~gaps
            found[HORIZONS[at], predictor] = _tallies(predictor, pd, model, *rows, *groups)
    return found


def backtest(cohorts: Mapping[int, Tallies], settings: PdModelSettings) -> pl.DataFrame:
    rows = []
    for key in product(HORIZONS, Predictor):
        own = {month_name(month): each[key] for month, each in cohorts.items() if key in each}
        parts = [*own.items(), (None, _added(list(own.values())))] if own else []
        rows += [
            ((cohort, *key, group[0], group[2]), part[group])
            for cohort, part in parts
            for group in _in_order(part)
        ]
    levels = _levels([tally for _, tally in rows], settings.confidence) if rows else []
    tested = [(*key, *_tests(x, own, settings)) for (key, x), own in zip(rows, levels, strict=True)]
    return from_rows("pd_model_backtest", tested)


def pooled(tested: pl.DataFrame, level: Level, horizon: int = 12) -> pl.DataFrame:
    return tested.filter(pl.col("cohort").is_null(), horizon_months=horizon, level=level.value)


def verdicts(tested: pl.DataFrame, segments: Iterable[str]) -> pl.DataFrame:
    own = pooled(tested, Level.SEGMENT).filter(model=Predictor.MODEL.value)
    found = dict(own.select("key", "verdict").rows())
    rows = [(segment, found.get(segment, Verdict.INCONCLUSIVE)) for segment in segments]
    return from_rows("pd_model_verdicts", rows)


def _groups(cohort: pl.DataFrame) -> tuple[Indexes, dict[Level, tuple[list[Group], Indexes]]]:
    """The first row of each kind, and for each level its groups and the group of each kind."""
    columns = {Level.SEGMENT: "segment", Level.CLASS: "arrears", Level.GRADE: "rank"}
    columns[Level.HISTORY] = "history"
    first = cohort.select(
        pl.any_horizontal(pl.col(x).ne_missing(pl.col(x).shift()) for x in columns.values())
    )
    kinds, levels = cohort.filter(first.to_series()), {}
    grades = dict(kinds.select("rank", "grade").rows())
    for level, name in columns.items():
        keys = kinds[name].unique().sort()
        named = [(level, x, (grades[x] or "") if level is Level.GRADE else str(x)) for x in keys]
        levels[level] = named, keys.search_sorted(kinds[name]).to_numpy().astype(np.intp)
    levels[Level.TOTAL] = [(Level.TOTAL, "", "")], np.zeros(len(kinds), np.intp)
    return np.flatnonzero(first.to_series().to_numpy()), levels


def _tallies(
    predictor: Predictor,
    pd: Array,
    model: Array,
    held: Array,
    events: Array,
    covered: Array,
    starts: Indexes,
    levels: Mapping[Level, tuple[list[Group], Indexes]],
) -> dict[Group, _Tally]:
    # By how much the squared error exceeds the model's, for those who pay and those who default.
    paid, sound = pd**2 - model**2, held - events
    failed, due = paid - 2 * (pd - model), held * pd
    summed = [covered, due, (due - 2 * events) * pd + events]
    paid_in_all, failed_in_all = sound * paid, events * failed
    summed += [paid_in_all + failed_in_all, paid_in_all * paid + failed_in_all * failed]
    # Neighbouring rows are often alike, and are then taken as one.
    new = changes(step := pd.clip(_LEAST_PD).view(np.int64) >> _IGNORED_BITS)
    new[starts] = True
    runs = np.flatnonzero(new)
    if len(runs) < len(pd) / 2:
        held, events, *summed = (np.add.reduceat(x, runs) for x in (held, events, *summed))
        step, starts = step.take(runs), np.searchsorted(runs, starts)
    place, some = numbered(step)
    steps, sizes = step.take(some), np.diff(starts, append=len(step))
    at_each = np.bincount(place, held)
    decile = ((at_each.cumsum() - at_each / 2) / held.sum() * 10).astype(int).take(place)
    deciles: list[Group] = [(Level.DECILE, x, str(x)) for x in range(1, 11)]
    grouped = [(deciles, decile, [np.bincount(decile, x, 10) for x in summed])]
    by_kind = [np.add.reduceat(x, starts) for x in summed]
    grouped += [
        (groups, of_kind.repeat(sizes), [np.bincount(of_kind, x, len(groups)) for x in by_kind])
        for level, (groups, of_kind) in levels.items()
        if level is not Level.HISTORY or predictor is Predictor.MODEL
    ]
    found, failures = {}, np.flatnonzero(events > 0)
    for groups, group, sums in grouped:
        cell, shape = group * len(steps) + place, (len(groups), len(steps))
        n = np.bincount(cell, held, math.prod(shape)).reshape(shape)
        x = np.bincount(cell.take(failures), events.take(failures), n.size).reshape(shape)
        for key, own, bad, total in zip(groups, n, x, np.transpose(sums), strict=True):
            if len(used := np.flatnonzero(own > 0)):
                found[key] = _Tally(steps.take(used), own.take(used), bad.take(used), total)
    return found


def _added(parts: Sequence[Mapping[Group, _Tally]]) -> Mapping[Group, _Tally]:
    if len(parts) == 1:
        return parts[0]
    found = {}
    for group in {group for part in parts for group in part}:
        tallies = [part[group] for part in parts if group in part]
        place, some = numbered(steps := np.concatenate([each.step for each in tallies]))
        held = np.bincount(place, np.concatenate([each.held for each in tallies]))
        events = np.bincount(place, np.concatenate([each.events for each in tallies]))
        found[group] = _Tally(steps[some], held, events, np.sum([x.sums for x in tallies], axis=0))
    return found


def _in_order(part: Mapping[Group, _Tally]) -> list[Group]:
    """A book with no grades has no rows by grade."""
    classes = in_order(name for level, _, name in part if level is Level.CLASS)
    orders = {Level.CLASS: classes, Level.HISTORY: HISTORIES}
    rated = any(name for level, _, name in part if level is Level.GRADE)

    def place(group: Group) -> tuple:
        level, key, name = group
        return list(Level).index(level), orders[level].index(name) if level in orders else key

    return sorted((group for group in part if rated or group[0] is not Level.GRADE), key=place)


def _levels(tallies: Sequence[_Tally], confidence: float) -> list[list[float]]:
    """Each one's interval of defaults, and the p-value of the curves' level test.

    That is on PDs pooled within 25%, which it cannot tell apart.
    """
    rows = []
    for each in tallies:
        near = np.flatnonzero(changes(each.step >> _POOLED_BITS))
        pd = (each.step << _IGNORED_BITS).view(float)
        held, due = (np.add.reduceat(x, near) for x in (each.held, each.held * pd))
        rows.append([held, (due / held * (each.sums[1] / due.sum())).clip(max=1)])
    padded = np.zeros((2, len(rows), max(len(held) for held, _ in rows)))
    for at, row in enumerate(rows):
        padded[:, at, : len(row[0])] = row
    seen = np.array([each.events.sum() for each in tallies])
    p = np.minimum(2 * tails(padded[0], seen, testable(padded[1]), 0).min(axis=0), 1)
    sizes = padded[0].sum(axis=1)
    return np.column_stack(
        [*(np.multiply(jeffreys_interval(seen, sizes, confidence), sizes)), p]
    ).tolist()


def _tests(tally: _Tally, interval_and_p: Sequence[float], settings: PdModelSettings) -> tuple:
    low, high, p = interval_and_p
    held, events = tally.held, tally.events
    size, seen = int(held.sum()), int(events.sum())
    covered, expected, errors, excess, squares = tally.sums.tolist()
    if p <= 1 - settings.confidence and abs(seen - expected) > settings.tolerance * expected:
        verdict = Verdict.UNDERESTIMATED if seen > expected else Verdict.OVERESTIMATED
    else:
        close = expected / _RULED_OUT < low and high < expected * _RULED_OUT
        verdict = Verdict.PASSED if close else Verdict.INCONCLUSIVE
    auc = area_alone(held - events, events) if 0 < seen < size else None
    spread = max(squares - excess**2 / size, 0) ** 0.5
    brier_p = float(2 * ndtr(-abs(excess) / spread)) if spread > 0 and seen >= 10 else None
    level = size, seen, expected, int(covered), low, high, p, verdict
    return *level, auc, max(errors, 0) / size, excess / size, brier_p
