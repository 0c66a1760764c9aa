"""Predictions against what followed: the level test, the AUC and the Brier score of each group."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtr

from ...schemas.months import month_name
from ...schemas.settings.pd_model import PdModelSettings
from ...schemas.tables import from_rows
from ..curves.level import tails
from ..curves.verdict import testable
from ..measures import Array, area_alone, jeffreys_interval
from .model import HISTORIES, Indexes, in_order
from .terms import Level, Predictor, Verdict

# A fit needs this many months before its cohort.
_SHORTEST_FIT = 6
# To pass, the data must rule out that the PDs are wrong by this factor.
_RULED_OUT = 1.5

# A level, the value that the group's rows share, and its name.
Group = tuple[Level, str | int, str]


@dataclass(frozen=True)
class _Tally:
    """A group's operations and defaults at each distinct PD, rising. Tallies of cohorts add up.

    `sums` are the operations that the predictor covers, the excess of their squared errors over
    the model's, and that of each squared.
    """

    pd: Array
    held: np.ndarray
    events: np.ndarray
    sums: np.ndarray


def tested_cohorts(loaded: Sequence[int], settings: PdModelSettings) -> list[int]:
    months = (loaded[-1] - 12 * years for years in range(settings.backtest_years, 0, -1))
    return [month for month in months if month in loaded and month >= loaded[0] + _SHORTEST_FIT]


def backtest(predictions: Iterable[pl.DataFrame], settings: PdModelSettings) -> pl.DataFrame:
    """Each frame is one cohort and horizon, with the PDs of each predictor that has any."""
    frames, rows = list(predictions), []
    groups = {x["month"][0]: _groups(x) for x in {x["month"][0]: x for x in frames}.values()}
    for horizon in sorted({frame["horizon"][0] for frame in frames}):
        for predictor in Predictor:
            cohorts = {
                month_name(frame["month"][0]): _tallies(
                    frame, predictor, *groups[frame["month"][0]]
                )
                for frame in frames
                if frame["horizon"][0] == horizon and predictor in frame
            }
            parts = [*cohorts.items(), (None, _added(list(cohorts.values())))] if cohorts else []
            rows += [
                ((cohort, horizon, predictor, group[0], group[2]), part[group])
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
    """Each row's kind, and for each level its groups and the group of each kind."""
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
    return first.to_series().to_numpy().cumsum() - 1, levels


def _tallies(
    frame: pl.DataFrame,
    predictor: Predictor,
    kind: Indexes,
    levels: Mapping[Level, tuple[list[Group], Indexes]],
) -> dict[Group, _Tally]:
    own = frame[predictor.value]
    filled = own.fill_null(frame[Predictor.LAST_YEAR.value]) if own.has_nulls() else own
    held, events = (frame[name].to_numpy().astype(float) for name in ("operations", "events"))
    pd, model = filled.to_numpy(), frame[Predictor.MODEL.value].to_numpy()
    # By how much the squared error exceeds the model's, for those who pay and those who default.
    paid = pd**2 - model**2
    failed, sound = paid - 2 * (pd - model), held - events
    summed = [
        held * own.is_not_null().to_numpy(),
        sound * paid + events * failed,
        sound * paid**2 + events * failed**2,
    ]
    # Neighbouring rows are often alike, and are then taken as one.
    runs = np.flatnonzero(np.append(True, (pd[1:] != pd[:-1]) | (kind[1:] != kind[:-1])))
    held, events, *summed = (np.add.reduceat(x, runs) for x in (held, events, *summed))
    (distinct, place), kind = np.unique(pd[runs], return_inverse=True), kind[runs]
    at_each = np.bincount(place, held)
    decile = ((at_each.cumsum() - at_each / 2) / held.sum() * 10).astype(int)
    deciles: list[Group] = [(Level.DECILE, x, str(x)) for x in range(1, 11)]
    grouped = [(deciles, decile[place])] + [
        (groups, of_kind[kind])
        for level, (groups, of_kind) in levels.items()
        if level is not Level.HISTORY or predictor is Predictor.MODEL
    ]
    found = {}
    for groups, group in grouped:
        cell, size = group * len(distinct) + place, len(groups) * len(distinct)
        n, x = (np.bincount(cell, each, size).reshape(len(groups), -1) for each in (held, events))
        sums = np.array([np.bincount(group, each, len(groups)) for each in summed])
        for at, key in enumerate(groups):
            if len(used := np.flatnonzero(n[at])):
                found[key] = _Tally(distinct[used], n[at, used], x[at, used], sums[:, at])
    return found


def _added(parts: Sequence[Mapping[Group, _Tally]]) -> dict[Group, _Tally]:
    found = {}
    for group in {group for part in parts for group in part}:
        tallies = [part[group] for part in parts if group in part]
        pd, place = np.unique(np.concatenate([each.pd for each in tallies]), return_inverse=True)
        held = np.bincount(place, np.concatenate([each.held for each in tallies]))
        events = np.bincount(place, np.concatenate([each.events for each in tallies]))
        found[group] = _Tally(pd, held, events, np.sum([each.sums for each in tallies], axis=0))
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

    That is on PDs pooled within 20%, which it cannot tell apart.
    """
    rows = []
    for each in tallies:
        near = np.flatnonzero(np.diff(np.floor(np.log(each.pd + 1e-12) / 0.2), prepend=-np.inf))
        held, due = (np.add.reduceat(x, near) for x in (each.held, each.held * each.pd))
        rows.append([held, due / held])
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
    pd, held, events = tally.pd, tally.held, tally.events
    size, seen, expected = int(held.sum()), int(events.sum()), float(np.sum(held * pd))
    if p <= 1 - settings.confidence and abs(seen - expected) > settings.tolerance * expected:
        verdict = Verdict.UNDERESTIMATED if seen > expected else Verdict.OVERESTIMATED
    else:
        close = expected / _RULED_OUT < low and high < expected * _RULED_OUT
        verdict = Verdict.PASSED if close else Verdict.INCONCLUSIVE
    auc = area_alone(held - events, events) if 0 < seen < size else None
    brier = float(np.sum((held - events) * pd**2 + events * (1 - pd) ** 2) / size)
    covered, excess, squares = tally.sums.tolist()
    spread = max(squares - excess**2 / size, 0) ** 0.5
    brier_p = float(2 * ndtr(-abs(excess) / spread)) if spread > 0 and seen >= 10 else None
    level = size, seen, expected, int(covered), low, high, p, verdict
    return *level, auc, brier, excess / size, brier_p
