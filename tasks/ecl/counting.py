"""Staging every operation and measuring its loss, in DuckDB."""

from dataclasses import dataclass

import polars as pl

from ...schemas.settings import EclSettings
from ...schemas.settings.macro import BASE
from ..runtime.handover import Tables
from ..warehouse.book import Book
from ..warehouse.session import Connection, execute, fetch, lent
from .flags import Flag
from .profiles import grade_curves, held_curves, profiles

LONGEST_LIFE = 1200
_UNRATED = pl.DataFrame(schema={"rating": pl.String, "rank": pl.Int64})


@dataclass(frozen=True)
class Basis:
    """A month, and the results that its losses rest on. Any of the three may be absent."""

    month: int
    scale: Tables | None
    scenarios: Tables | None
    curves: Tables | None

    @property
    def grades(self) -> list[str]:
        """From best to worst, with default last."""
        return self.scale["rating_scale"].sort("rank")["grade"].to_list() if self.scale else []

    @property
    def weights(self) -> dict[str, float]:
        if not self.scenarios:
            return {BASE: 1.0}
        return dict(self.scenarios["scenarios"].select("scenario", "weight").rows())


@dataclass(frozen=True)
class Losses:
    """What the SQL gives. `moves` is None without an earlier month."""

    totals: pl.DataFrame
    by_scenario: pl.DataFrame
    moves: pl.DataFrame | None
    operations: pl.DataFrame


def count_losses(book: Book, now: Basis, before: Basis | None, settings: EclSettings) -> Losses:
    with book.session() as connection:
        if before:
            _measure(connection, before, settings)
            execute(connection, "sql/ecl/opening.sql")
        _measure(connection, now, settings)
        return Losses(
            fetch(connection, "sql/ecl/totals.sql"),
            fetch(connection, "sql/ecl/scenario_totals.sql", scenarios=len(now.weights)),
            fetch(connection, "sql/ecl/movement.sql") if before else None,
            fetch(connection, "sql/ecl/operations.sql", with_scenarios=now.scenarios is not None),
        )


def _measure(connection: Connection, basis: Basis, settings: EclSettings) -> None:
    """Leave the month's losses in the connection's temporary table `losses`."""
    scenarios = basis.scenarios
    by_grade = grade_curves(scenarios, basis.grades) if scenarios else {}
    by_segment = settings.lgd if isinstance(settings.lgd, dict) else {}
    frames = {
        "rating_map": basis.scale["rating_map"] if basis.scale else _UNRATED,
        "segment_lgds": pl.DataFrame(
            list(by_segment.items()), {"segment": pl.String, "lgd": pl.Float64}, orient="row"
        ),
    }
    with lent(connection, frames):
        needs = fetch(
            connection,
            "sql/ecl/staging.sql",
            month=basis.month,
            default_rank=len(basis.grades),
            covered_ranks=list(by_grade),
            notches=settings.notches,
            lgd=None if isinstance(settings.lgd, dict) else settings.lgd,
            default_life=settings.default_life_months,
            longest_life=LONGEST_LIFE,
        )
    curves = held_curves(basis.curves, allow_lower=settings.allow_lower) if basis.curves else {}
    period_months = scenarios["scenarios"]["period_months"][0] if scenarios else 12
    with lent(connection, {"profiles": profiles(needs, by_grade, period_months, curves)}):
        execute(
            connection,
            "sql/ecl/losses.sql",
            linear=settings.amortisation == "linear",
            weights=list(basis.weights.values()),
            **{str(flag.name).lower(): int(flag) for flag in Flag},
        )
