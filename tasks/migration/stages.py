"""The stages of migration.

counts = migration_counts(scale=rating_scale)
migration(counts=counts)
"""

from ...schemas.text import Text
from ..run import Run, Skipped
from ..stage import Stage

TOO_SHORT = Text(
    "Migration needs obligors outside default who are seen at two observations.",
    "A migração requer devedores fora de incumprimento vistos em duas observações.",
)


def _two_months(run: Run) -> None:
    if len(run.book.months) < 2:
        raise Skipped(TOO_SHORT)


migration_counts = Stage(
    "migration_counts",
    "migration.counting:count",
    settings=[
        "migration.step_months",
        "migration.horizon_months",
        "migration.absorbing",
        "migration.by_segment",
        "migration.carry_months",
    ],
    book=True,
    requires=_two_months,
    optional=["scale"],
)
migration = Stage("migration", "migration.steps:estimate", settings=["migration", "seed"])
