"""Keeping the spells and monthly totals in step with the records."""

from collections.abc import Collection, Iterator

from ...schemas.months import month_name
from ..runtime.progress import Progress
from .session import Connection, execute

_BEFORE_ANY_MONTH = -2
# The months of one step are the bits of an integer, and its rows should group within memory.
_MONTHS_A_STEP, _ROWS_A_STEP = 58, 5_000_000


def refresh(connection: Connection, changed: Collection[int]) -> None:
    """Redo everything from the earliest changed month on. A new month costs one comparison."""
    held = [month for (month,) in connection.execute("select month from months").fetchall()]
    previous = max((month for month in held if month < min(changed)), default=_BEFORE_ANY_MONTH)
    execute(connection, "sql/warehouse/rewind.sql", month=previous)
    later = connection.execute(
        """select month, sum(rows) from load_months
        where month > $previous and not replaced group by month order by month""",
        {"previous": previous},
    ).fetchall()
    steps = list(_steps(later))
    progress = Progress("Building spells", len(steps))
    for months in steps:
        progress.step(month_name(months[0]))
        span = {"previous": previous, "first": months[0], "last": months[-1]}
        execute(connection, "sql/warehouse/advance.sql", **span)
        execute(connection, "sql/warehouse/month_totals.sql", **span)
        previous = months[-1]


def _steps(sizes: list[tuple[int, int]]) -> Iterator[list[int]]:
    """Consecutive months, as many at a time as one step can take."""
    step, rows = [], 0
    for month, size in sizes:
        full = len(step) == _MONTHS_A_STEP or rows + size > _ROWS_A_STEP
        if step and (full or month > step[-1] + 1):
            yield step
            step, rows = [], 0
        step.append(month)
        rows += size
    yield step
