"""What the model and its rivals would have predicted at each past anniversary."""

from contextlib import suppress
from functools import partial

import numpy as np
import polars as pl

from ...schemas.errors import Skipped
from ..measures import Array
from ..runtime.handover import Run, Tables
from ..warehouse.book import side_by_side
from ..warehouse.room import beside
from .backtest import Tallies, tallies_of, tested_cohorts
from .counting import View, count_views
from .drivers import fit_drivers
from .estimate import estimate
from .fitting import Fit
from .following import Follower, grades_of
from .forecast import chances_of
from .model import BANDS, HORIZONS, Model
from .outlook import Outlook, as_it_came, past_outlooks
from .rivals import by_curves, by_grade, by_last_year, past_curves, window_at
from .sample import sampled_drivers
from .tables import PROFILE, described
from .terms import Predictor
from .weights import weights_of


def predictions(
    run: Run, follower: Follower, scale: Tables | None, cycle: Tables | None, macro: Tables | None
) -> dict[int, Tallies]:
    """For each cohort, by its month. Each fit sees nothing after its cohort's month."""
    book, settings, grades = run.book, run.settings.pd_model, grades_of(scale)
    months = tested_cohorts(book.months, settings)
    if not months:
        return {}
    segments = pl.Series(follower.coding.segments)
    with beside(book.engine) as pool:
        # The outlooks need nothing of the book, which is read meanwhile.
        drivers = pool.submit(sampled_drivers, book, follower)
        outlooks = past_outlooks(run, months, scale, cycle, macro) if cycle and macro else {}
        scores = pool.map(partial(fit_drivers, drivers.result()), months)
    factors = {month: outlook.factor for month, outlook in outlooks.items()}
    views = [
        View(
            weights_of(book.up_to(month), settings, factors.get(month)),
            own,
            tested=True,
            window=window_at(month, book.months, run.settings.curves.window_months),
        )
        for month, own in zip(months, scores, strict=True)
    ]

    def fitted(view: View, counts: Tables) -> Fit | None:
        with suppress(Skipped):
            return estimate(counts, view.weights, grades, settings.reversion_months)

    def of_cohort(view: View, counts: Tables, then: Fit | None) -> Tallies:
        outlook = outlooks.get(month := view.weights.months[-1])
        cohort = described(counts["cohort"].with_columns(month=month), grades)
        if then is None or cohort.is_empty():
            return {}
        years = min(len(HORIZONS), (book.last_month - month) // 12)
        curves = past_curves(counts["exits"], segments, len(view.window), run.settings.curves)
        by_rank = outlook.grade_pds if outlook else None
        found = {
            Predictor.MODEL: _by_model(then.model, cohort, outlook, years),
            Predictor.CURVES: by_curves(curves, cohort),
            Predictor.GRADES: by_grade(scale, cohort),
            Predictor.TERM_STRUCTURE: None
            if by_rank is None
            else by_rank[:, cohort["rank"].to_numpy()],
            Predictor.LAST_YEAR: by_last_year(counts["year"], cohort)
            if month - 12 in book.months
            else None,
        }
        # Beside the model, this tells a wrong chain from a wrong forecast of the economy.
        ahead = range(month, book.last_month + 1, book.step)
        if macro and outlook and (told := as_it_came(outlook, macro["macro_fit"], ahead)):
            found[Predictor.GIVEN_Z] = _by_model(then.model, cohort, told, years)
        # A rival with gaps can be compared only where last year's rate fills them.
        gap = np.all if found[Predictor.LAST_YEAR] is not None else np.any
        usable = {k: pds for k, pds in found.items() if pds is not None and not gap(np.isnan(pds))}
        return tallies_of(cohort, {name: pds.round(12) for name, pds in usable.items()})

    with side_by_side(book) as each:
        counts = count_views(book, follower, views)
        found = each(of_cohort, views, counts, each(fitted, views, counts))
        return {month: own for month, own in zip(months, found, strict=True) if own}


def _by_model(model: Model, cohort: pl.DataFrame, outlook: Outlook | None, years: int) -> Array:
    months = (pl.col("month") - pl.col("since") + 1).clip(1, BANDS[-1] + 12)
    # A cohort is in the order of its states and of the months since which they are held.
    states = cohort.select(*PROFILE[:3], *PROFILE[4:], months=months)
    changes = pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))
    first = states.select(changes).to_series()
    profiles, row = states.filter(first), first.to_numpy().cumsum() - 1
    paths, weights = (outlook.paths, outlook.weights) if outlook else ([np.empty(0)], np.ones(1))
    default = chances_of(model, profiles, paths, 12 * years)
    total = np.einsum("s,spm->pm", weights, default).cumsum(axis=1)
    life = cohort["life"].replace(0, HORIZONS[-1]).to_numpy()
    return total.take(row * 12 * years + np.minimum.outer(HORIZONS[:years], life) - 1).clip(0, 1)
