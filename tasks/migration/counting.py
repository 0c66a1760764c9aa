"""Counting the moves that each method needs, and reading them back as matrices."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ...schemas.settings import MigrationSettings
from ...schemas.settings.ratings import EXIT
from ...schemas.text import State
from ..measures import Array
from ..ratings.counting import account_of_defaults, pooled_counts
from ..runtime.handover import Tables
from ..warehouse.book import Book
from .estimates import YEAR, Moves
from .terms import Count, cohort_count


def grade_table(scale: Tables | None, step: int) -> pl.DataFrame:
    return pl.DataFrame({"grade": _grades(scale)}).with_columns(
        rated=scale is not None, step_months=pl.lit(step, pl.Int64)
    )


def cohort_counts(
    book: Book, scale: Tables | None, settings: MigrationSettings, step: int
) -> pl.DataFrame:
    """Moves between grades as delivered, over the step, a year and each horizon."""
    kinds = {(step, True), *_cohorts(settings, step)}
    counts = pl.concat(
        pooled_counts(
            book,
            scale,
            lengths=[months for months, absorbs in kinds if absorbs == absorbing],
            absorbing=absorbing,
            by_segment=settings.by_segment,
            carry_months=0,
        ).with_columns(absorbing=absorbing)
        for absorbing in ([True] if settings.absorbing else [True, False])
    )
    return _named(counts, scale, "absorbing")


def step_counts(
    book: Book, scale: Tables | None, settings: MigrationSettings, step: int
) -> pl.DataFrame:
    """Moves in one step, with grades carried over gaps."""
    counts = pooled_counts(
        book,
        scale,
        lengths=[step],
        by_segment=settings.by_segment,
        carry_months=settings.carry_months,
    )
    return _named(counts, scale)


def default_accounts(
    book: Book, scale: Tables | None, settings: MigrationSettings, step: int
) -> pl.DataFrame:
    by_cohort = [
        account_of_defaults(
            book,
            scale,
            count=cohort_count(months, absorbing),
            months=months,
            absorbing=absorbing,
            carry_months=0,
        )
        for months, absorbing in _cohorts(settings, step)
    ]
    by_steps = account_of_defaults(
        book, scale, count=Count.BY_STEPS.text, months=step, carry_months=settings.carry_months
    )
    return pl.concat([*by_cohort, by_steps])


def as_moves(cohorts: pl.DataFrame, steps: pl.DataFrame, grades: Sequence[str], step: int) -> Moves:
    place = {grade: at for at, grade in enumerate([*grades, EXIT])}

    def matrix(counts: pl.DataFrame) -> Array:
        cells = np.zeros((len(grades), len(grades) + 1))
        for start, end, obligors in counts.select("from_grade", "to_grade", "obligors").iter_rows():
            cells[place[start], place[end]] = obligors
        return cells

    kinds = cohorts.partition_by("months", "absorbing", as_dict=True)
    matrices = {(months, absorbing): matrix(own) for (months, absorbing), own in kinds.items()}
    return Moves(matrices, matrix(steps)[:, :-1], len(grades), step)


def _cohorts(settings: MigrationSettings, step: int) -> list[tuple[int, bool]]:
    """Each cohort's months, and whether default absorbs in it."""
    horizons = (months for months in settings.horizon_months if months % step == 0)
    # Cumulative PDs chain the yearly matrix, so that is counted whatever the horizons.
    return sorted({(YEAR, True), *((months, settings.absorbing) for months in horizons)})


def _grades(scale: Tables | None) -> list[str]:
    if scale is None:
        return [state.value for state in State]
    return scale["rating_scale"]["grade"].to_list()


def _named(counts: pl.DataFrame, scale: Tables | None, *kept: str) -> pl.DataFrame:
    grades = dict(enumerate(_grades(scale), 1))
    return counts.sort("segment", maintain_order=True).select(
        "segment",
        "months",
        *kept,
        from_grade=pl.col("from_rank").replace_strict(grades),
        to_grade=pl.col("to_rank").replace_strict(grades | {None: EXIT}),
        obligors="obligors",
    )
