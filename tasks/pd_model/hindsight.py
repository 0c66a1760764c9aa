"""What the model and its rivals would have predicted at each past anniversary."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.errors import Skipped
from ..measures import Array
from ..runtime.handover import Run, Tables
from .backtest import tested_cohorts
from .counting import count_views, grades_of
from .drivers import fit_drivers
from .estimate import estimate, z_by_month
from .facts import View
from .forecast import chances_of
from .model import BANDS, HORIZONS, Model
from .outlook import Outlook, as_it_came, past_outlooks
from .reading import find_sources, read_drivers
from .rivals import by_curves, by_grade, by_last_year, past_curves
from .tables import PROFILE, described
from .terms import Predictor


@dataclass(frozen=True)
class _Foreseen:
    """A cohort, and each predictor's PDs by year and row."""

    month: int
    cohort: pl.DataFrame
    pds: dict[Predictor, Array | None]


def predictions(
    run: Run, fit: Tables, scale: Tables | None, cycle: Tables | None, macro: Tables | None
) -> Iterator[pl.DataFrame]:
    """A frame for each cohort and horizon. Each fit sees nothing after its cohort's month."""
    book, months = run.book, tested_cohorts(run.book.months, run.settings.pd_model)
    segments = fit["pd_model_segments"]["segment"].drop_nulls()
    # The curves are counted while the models are fitted.
    with ThreadPoolExecutor(1) as beside:
        counting = past_curves, book, months, segments, run.settings.curves
        curves = beside.submit(copy_context().run, *counting)
        foreseen = list(_refitted(run, months, fit, scale, cycle, macro))
    for each in foreseen:
        month, cohort = each.month, each.cohort
        found = each.pds | {
            Predictor.CURVES: by_curves(curves.result().get(month), cohort),
            Predictor.GRADES: by_grade(scale, cohort),
            Predictor.LAST_YEAR: by_last_year(fit["pd_cohorts"].filter(month=month - 12), cohort),
        }
        # A rival with gaps can be compared only where last year's rate fills them.
        gap = np.all if found[Predictor.LAST_YEAR] is not None else np.any
        usable = {k: pds for k, pds in found.items() if pds is not None and not gap(np.isnan(pds))}
        for year, horizon in enumerate(HORIZONS[: (book.last_month - month) // 12]):
            yield cohort.with_columns(
                *(
                    pl.Series(k.value, pds[year].round(12), nan_to_null=True)
                    for k, pds in usable.items()
                ),
                horizon=horizon,
                events=(pl.col("next") <= month + horizon).fill_null(False) * pl.col("operations"),
            )


def _refitted(
    run: Run,
    months: Sequence[int],
    fit: Tables,
    scale: Tables | None,
    cycle: Tables | None,
    macro: Tables | None,
) -> Iterator[_Foreseen]:
    book, settings, grades = run.book, run.settings.pd_model, grades_of(scale)
    outlooks = past_outlooks(run, months, scale, cycle, macro) if cycle and macro else {}
    sources = find_sources(run, settings.drivers if months else ())
    drivers = read_drivers(run, sources)
    views = [View([x], fit_drivers(drivers, x), x) for x in months] if drivers else []
    recounted = count_views(book, scale, views, sources)
    for month in months:
        known, outlook = book.up_to(month), outlooks.get(month)
        moves, cohorts = fit["pd_moves"], fit["pd_cohorts"]
        if drivers:
            counts = next(recounted)
            moves, cohorts = counts.moves, counts.cohorts
        z = z_by_month(outlook.factor, known.months, book.step) if outlook else None
        try:
            then = estimate(
                moves, known.months, step=book.step, grades=grades, settings=settings, z=z
            )
        except Skipped:
            continue
        cohort = described(cohorts.filter(month=month), grades)
        if cohort.is_empty():
            continue
        years = min(len(HORIZONS), (book.last_month - month) // 12)
        found: dict[Predictor, Array | None] = {
            Predictor.MODEL: _by_model(then.model, cohort, outlook, years)
        }
        if outlook and outlook.grade_pds is not None:
            found[Predictor.TERM_STRUCTURE] = outlook.grade_pds[:, cohort["rank"].to_numpy()]
        # Beside the model, this tells a wrong chain from a wrong forecast of the economy.
        ahead = range(month, book.last_month + 1, book.step)
        if macro and outlook and (told := as_it_came(outlook, macro["macro_fit"], ahead)):
            found[Predictor.GIVEN_Z] = _by_model(then.model, cohort, told, years)
        yield _Foreseen(month, cohort, found)


def _by_model(model: Model, cohort: pl.DataFrame, outlook: Outlook | None, years: int) -> Array:
    months = (pl.col("month") - pl.col("since") + 1).clip(1, BANDS[-1] + 12)
    # A cohort is in the order of its states and of the months since which they are held.
    states = cohort.select(*PROFILE[:3], *PROFILE[4:], months=months)
    changes = pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))
    first = states.select(changes).to_series()
    profiles, row = states.filter(first), first.to_numpy().cumsum() - 1
    paths, weights = (outlook.paths, outlook.weights) if outlook else ([np.empty(0)], np.ones(1))
    default = chances_of(model, profiles, paths, 12 * years)
    total = np.sum(default * weights[:, None, None], axis=0).cumsum(axis=1).clip(0, 1)
    life = cohort["life"].fill_null(HORIZONS[-1]).to_numpy()
    return total[row, np.minimum.outer(HORIZONS[:years], life) - 1]
