"""Drawing the training and test samples as the settings ask, and saying how."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings import ScorecardSettings
from ...schemas.text import Text
from ..measures import Array
from .columns import Column, Mask, column_of
from .report.data_findings import BY_TIME, COARSE, REPEATED
from .split import Split, at_random, by_time, groups_of, profiles_of, tell_apart


def draw_samples(
    candidates: Mapping[str, Column],
    others: Mapping[str, pl.Series],
    bad: Mask,
    obligors: Sequence[pl.Series],
    months: Array | None,
    settings: ScorecardSettings,
    seed: int,
) -> tuple[Split, list[Text]]:
    """A profile is the candidates' values, with the `others` where those alone are too coarse."""
    columns = [candidates[name] for name in sorted(candidates)]
    profiles = profiles_of(columns)
    if not (telling := tell_apart(profiles)) and others:
        profiles = profiles_of(columns + [column_of(others[name]) for name in sorted(others)])
        telling = tell_apart(profiles)
    owners = [column_of(series).values for series in obligors]
    order = np.lexsort((*owners, bad, profiles))
    if not settings.test_share:
        return Split(order, order[:0]), []

    groups = groups_of(order, [profiles, *owners] if telling else owners)
    remarks = [] if telling else [COARSE]
    if groups.max() < 0.9 * len(groups):
        remarks.append(REPEATED.format(rows=len(groups), groups=int(groups.max()) + 1))
    if settings.split == "random":
        return at_random(
            order, groups, profiles, bad, share=settings.test_share, seed=seed
        ), remarks
    if months is None or np.isnan(months).any():
        raise InputError(
            "A split by time needs every application's date. Name its column with --time or "
            "[scorecard] time_column, and fill in its blanks."
        )
    split = by_time(order, groups, months, share=settings.test_share)
    first = month_name(split.first_test_month or 0)
    return split, [*remarks, BY_TIME.format(month=first, rows=split.straddling)]
