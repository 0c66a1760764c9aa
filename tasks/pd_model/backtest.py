"""Predictions against what followed: the level test, the AUC and the Brier score of each group."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl
from scipy.special import ndtr

from ...schemas.months import month_name
from ...schemas.settings.pd_model import PdModelSettings
from ...schemas.tables import from_rows
from ..curves.level import level_test
from ..measures import Array, area_under_roc, jeffreys_interval
from .model import HISTORIES, in_order
from .terms import Level, Predictor, Verdict

# A fit needs this many months before its cohort.
_SHORTEST_FIT = 6
# To pass, the data must rule out that the PDs are wrong by this factor.
_RULED_OUT = 1.5


def tested_cohorts(loaded: Sequence[int], settings: PdModelSettings) -> list[int]:
    months = (loaded[-1] - 12 * years for years in range(settings.backtest_years, 0, -1))
    return [month for month in months if month in loaded and month >= loaded[0] + _SHORTEST_FIT]


def counted_cohorts(loaded: Sequence[int], settings: PdModelSettings) -> list[int]:
    """Those tested, and those that give them last year's rate."""
    tested = tested_cohorts(loaded, settings)
    return sorted({*tested, *(month - 12 for month in tested)} & set(loaded))


def backtest(predictions: Iterable[pl.DataFrame], settings: PdModelSettings) -> pl.DataFrame:
    """Each frame is one cohort and horizon, with the PDs of each predictor that has any."""
    frames, rows = list(predictions), []
    for horizon in sorted({frame["horizon"][0] for frame in frames}):
        for predictor in Predictor:
            parts = [
                _scored(frame, predictor)
                for frame in frames
                if frame["horizon"][0] == horizon and predictor in frame
            ]
            cohorts = [(month_name(part["month"][0]), part) for part in parts]
            for cohort, part in [*cohorts, (None, pl.concat(parts))] if parts else []:
                rows += [
                    (cohort, horizon, predictor, *group)
                    for group in _groups(part, settings, detailed=predictor is Predictor.MODEL)
                ]
    return from_rows("pd_model_backtest", rows)


def pooled(tested: pl.DataFrame, level: Level, horizon: int = 12) -> pl.DataFrame:
    return tested.filter(pl.col("cohort").is_null(), horizon_months=horizon, level=level.value)


def verdicts(tested: pl.DataFrame, segments: Iterable[str]) -> pl.DataFrame:
    own = pooled(tested, Level.SEGMENT).filter(model=Predictor.MODEL.value)
    found = dict(own.select("key", "verdict").rows())
    rows = [(segment, found.get(segment, Verdict.INCONCLUSIVE)) for segment in segments]
    return from_rows("pd_model_verdicts", rows)


def _scored(frame: pl.DataFrame, predictor: Predictor) -> pl.DataFrame:
    own = frame[predictor.value]
    pds = own.fill_null(frame[Predictor.LAST_YEAR.value]) if own.has_nulls() else own
    _, place = np.unique(pds.to_numpy(), return_inverse=True)
    held = np.bincount(place, frame["operations"].to_numpy())
    decile = ((held.cumsum() - held / 2) / held.sum() * 10).astype(int)[place] + 1
    return frame.select(
        *("month", "segment", "arrears", "history", "rank", "grade", "operations", "events"),
        pd=pds,
        model=Predictor.MODEL.value,
        covered=own.is_not_null() * pl.col("operations"),
        decile=decile,
    )


def _groups(part: pl.DataFrame, settings: PdModelSettings, *, detailed: bool) -> Iterator[tuple]:
    part = part.sort("pd", maintain_order=True)
    columns = [part[name].to_numpy() for name in ("operations", "events", "covered", "pd", "model")]
    yield Level.TOTAL, "", *_tests(columns, settings)
    grades = part.select("rank", pl.col("grade").fill_null("")).unique().sort("rank")["grade"]
    levels = [
        (Level.SEGMENT, part["segment"], part["segment"].unique().sort()),
        (Level.CLASS, part["arrears"], in_order(part["arrears"].unique())),
        (Level.HISTORY, part["history"], HISTORIES if detailed else []),
        (Level.GRADE, part["grade"].fill_null(""), grades if any(grades) else []),
        (Level.DECILE, part["decile"], range(1, 11)),
    ]
    for level, values, keys in levels:
        for key in keys:
            if len(rows := np.flatnonzero((values == key).to_numpy())):
                yield level, str(key), *_tests([each[rows] for each in columns], settings)


def _tests(columns: Sequence[Array], settings: PdModelSettings) -> tuple:
    """The rows are in the order of `pd`."""
    held, events, covered, pd, model = columns
    size, seen, expected = int(held.sum()), int(events.sum()), float(np.sum(held * pd))
    low, high = (float(x) * size for x in jeffreys_interval(seen, size, settings.confidence))
    # The level test is given PDs pooled within 5% of each other, which it cannot tell apart.
    near = np.flatnonzero(np.diff(np.floor(np.log(pd + 1e-12) / 0.05), prepend=-np.inf))
    n, x, due = (np.add.reduceat(each, near) for each in (held, events, held * pd))
    p = level_test(n, x, (due / n).clip(0, 1)).p
    if p <= 1 - settings.confidence and abs(seen - expected) > settings.tolerance * expected:
        verdict = Verdict.UNDERESTIMATED if seen > expected else Verdict.OVERESTIMATED
    else:
        close = expected / _RULED_OUT < low and high < expected * _RULED_OUT
        verdict = Verdict.PASSED if close else Verdict.INCONCLUSIVE
    ties = np.flatnonzero(np.diff(pd, prepend=-1))
    good, bad = (np.add.reduceat(each, ties) for each in (held - events, events))
    auc = area_under_roc(good, bad)[0] if 0 < seen < size else None
    counts = np.array([held - events, events])
    errors, rivals = (np.array([each, 1 - each]) ** 2 for each in (pd, model))
    excess = float(np.sum(counts * (errors - rivals)) / size)
    spread = np.sqrt(np.sum(counts * (errors - rivals - excess) ** 2)) / size
    brier_p = float(2 * ndtr(-abs(excess) / spread)) if spread > 0 and seen >= 10 else None
    brier = float(np.sum(counts * errors) / size)
    return (
        size,
        seen,
        expected,
        int(covered.sum()),
        low,
        high,
        p,
        verdict,
        auc,
        brier,
        excess,
        brier_p,
    )
