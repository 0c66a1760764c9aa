"""The projection's stages: `projection(counts=roll_counts)`."""

from ...schemas.text import Text
from ..run import Run, Skipped
from ..stage import Stage


def _two_months(run: Run) -> None:
    if len(run.book.months) < 2:
        raise Skipped(
            Text(
                "Roll rates need at least two months of history.",
                "As taxas de transição exigem pelo menos dois meses de histórico.",
            )
        )


roll_counts = Stage(
    "roll_counts",
    "projection.counting:count",
    settings=["projection.buckets", "states.watch_days", "states.default_days"],
    book=True,
    requires=_two_months,
)
projection = Stage("projection", "projection.steps:estimate", settings=["projection", "input"])
