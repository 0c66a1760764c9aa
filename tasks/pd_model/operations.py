"""Each operation's profile and PDs in the book's last month, a piece of the book at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.settings.ecl import LONGEST_LIFE
from ...schemas.tables import conformed
from ..measures import Array
from ..runtime.handover import Rows, Run, Tables
from ..runtime.pieces import set_aside
from ..warehouse.book import Book
from ..warehouse.roster import Roster, roster_of
from .drivers import stored_scores
from .following import grades_of
from .forecast import chances_of, in_batches
from .model import BANDS, HISTORIES, Model
from .parameters import MODEL_TABLES, stored_model
from .present import present_states
from .reading import Sources, find_sources
from .tables import PROFILE, described
from .terms import Flag


@dataclass(frozen=True)
class Profiler:
    """All that gives an operation its state in a fitted model."""

    fit: Tables
    scale: Tables | None
    sources: Sources

    @classmethod
    def of(cls, run: Run, fit: Tables, scale: Tables | None) -> "Profiler":
        sources = find_sources(run, fit["pd_model_drivers"]["driver"].unique().to_list())
        return cls({name: fit[name] for name in MODEL_TABLES}, scale and dict(scale), sources)

    def profiles(self, book: Book, roster: Roster) -> pl.DataFrame:
        """`operation_profiles`, with `month`, `months_left` and `months_in_class`."""
        states, grades = present_states(roster, self.scale, book.first_month), grades_of(self.scale)
        states = states.with_columns(score=self._scores(book, states))
        segments, classes = self.fit["pd_model_segments"], self.fit["pd_model_classes"]
        flag = pl.coalesce(
            pl.col(key).replace_strict(
                dict(known.drop_nulls(key).select(key, "flag").rows()),
                default=unknown.value,
                return_dtype=pl.String,
            )
            for key, known, unknown in (
                ("segment", segments, Flag.THIN_SEGMENT),
                ("arrears", classes, Flag.THIN_CLASS),
            )
        )
        return described(states, grades).with_columns(
            flag=flag,
            months_in_class="months",
            # The longest step is a year, so no band starts later than this.
            months=pl.col("months").clip(1, BANDS[-1] + 12),
            origination_history=pl.Series(HISTORIES).gather(states["first_history"]),
            origination_grade=pl.Series([None, *grades], dtype=pl.String).gather(
                states["first_rank"]
            ),
        )

    def _scores(self, book: Book, states: pl.DataFrame) -> np.ndarray:
        if not (fitted := stored_scores(self.fit["pd_model_drivers"])):
            return np.zeros(len(states), np.int8)
        wanted = states.select(operation_id=pl.col("key").cast(pl.Int64), id="operation_id")
        return fitted.of(self.sources.of(book, wanted))


@dataclass(frozen=True)
class Modelled:
    """A piece's rows of two tables, its operations by profile, and their PDs' sum by segment."""

    pds: Rows
    profiles: Rows
    held: pl.DataFrame
    expected: Mapping[str, float]


def operation_pds(
    book: Book, profiler: Profiler, paths: list[Array], weights: Array, assumed_life: int
) -> Modelled:
    """The scenarios' weighted PDs, over 12 months and over the life, neither past maturity."""
    left, found = pl.col("months_left"), profiler.profiles(book, roster_of(book, profiler.scale))
    lives = pl.when(left > 0).then(left.clip(1, LONGEST_LIFE)).otherwise(assumed_life)
    found = found.with_columns(life_months=lives)
    model = stored_model(profiler.fit, found["arrears"].unique())
    year, lifetime = _pds(model, found, paths, weights).round(12).clip(1e-12, 1)
    pds = found.with_columns(pd_12m=year, pd_lifetime=lifetime, months="months_in_class")
    by_segment = pds.select("segment", "pd_12m").partition_by("segment", as_dict=True)
    return Modelled(
        set_aside(book, "operation_pds", conformed("operation_pds", pds)),
        set_aside(book, "operation_profiles", conformed("operation_profiles", found)),
        found.group_by(PROFILE).agg(operations=pl.len().cast(pl.Int64)),
        {segment: own["pd_12m"].to_numpy().sum() for (segment,), own in by_segment.items()},
    )


def _pds(model: Model, found: pl.DataFrame, paths: list[Array], weights: Array) -> Array:
    pds, life = np.zeros((2, len(found))), found["life_months"].to_numpy()
    own = found.select(*PROFILE, "life_months").with_row_index("row")
    for profiles, rows, places in in_batches(own, PROFILE[1:], len(paths)):
        chances = chances_of(model, profiles, paths, int(life[rows].max()))
        total = np.einsum("s,spm->pm", weights, chances).cumsum(axis=1)
        pds[:, rows] = total[places, [np.minimum(life[rows], 12) - 1, life[rows] - 1]]
    return pds
