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
from .split import Split, at_random, by_time, groups_of, profiles_of, tell_apart

_COARSE = Text(
    "The columns form too few profiles to tell applicants apart, so equal profiles may be on "
    "both sides of the split.",
    "As colunas formam poucos perfis para distinguir proponentes, pelo que perfis iguais podem "
    "ficar dos dois lados da partição.",
)
_REPEATED = Text(
    "The {rows:,} applications form {groups:,} groups of one obligor or profile, each kept on one "
    "side of the split. Standard errors treat rows as independent, so they are too small.",
    "As {rows:,} propostas formam {groups:,} grupos de um só devedor ou perfil, cada um mantido de "
    "um lado da partição. Os erros-padrão tratam as linhas como independentes, pelo que pecam por "
    "defeito.",
)
_BY_TIME = Text(
    "The test sample is the applications from {month} on, less {rows:,} whose obligor or profile "
    "had applied before.",
    "A amostra de teste são as propostas a partir de {month}, menos {rows:,} cujo devedor ou "
    "perfil já tinha aparecido.",
)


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
    remarks = [] if telling else [_COARSE]
    if groups.max() < 0.9 * len(groups):
        remarks.append(_REPEATED.format(rows=len(groups), groups=int(groups.max()) + 1))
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
    return split, [*remarks, _BY_TIME.format(month=first, rows=split.straddling)]
