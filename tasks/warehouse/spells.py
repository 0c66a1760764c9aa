"""Keeping the spells and monthly totals in step with the records."""

from collections.abc import Collection

from ...schemas.months import month_name
from ..progress import Progress
from .session import Connection, execute

_BEFORE_ANY_MONTH = -2


def refresh(connection: Connection, changed: Collection[int]) -> None:
    """Redo everything from the earliest changed month on. A new month costs one comparison."""
    digests = dict(connection.execute("select month, digest from months").fetchall())
    months = sorted({*digests, *changed})
    previous = max((month for month in months if month < min(changed)), default=_BEFORE_ANY_MONTH)
    execute(connection, "warehouse/rewind", month=previous)
    later = [month for month in months if month > previous]
    progress = Progress("Building spells", len(later))
    for month in later:
        progress.step(month_name(month))
        digest = None if month in changed else digests[month]
        execute(connection, "warehouse/advance", month=month, previous=previous)
        execute(connection, "warehouse/month_totals", month=month, previous=previous, digest=digest)
        previous = month
    execute(connection, "warehouse/keep_open", month=previous)
