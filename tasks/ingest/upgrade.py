"""Bringing a warehouse of an older format up to date, from itself alone."""

import json
from pathlib import Path

from ...schemas.errors import WorkspaceError
from ...schemas.months import month_name
from ...schemas.settings import EngineSettings
from ..runtime.progress import Progress, log
from ..warehouse.connection import connect, create_warehouse
from ..warehouse.instances import literal
from ..warehouse.records import STORED_ORDER, columns_of, make_room
from ..warehouse.session import execute
from ..warehouse.upkeep import kept_up
from .rules import stored_rules

_TOTALS = 'select month, operations, performing, watch, "default", settled, exposure from {}months'


def upgraded(old: Path, new: Path, engine: EngineSettings) -> None:
    """Write the whole of `old` to `new`. `old` is only read, so a failure costs nothing."""
    log.info("Upgrading the warehouse to format 2, which happens once")
    create_warehouse(new)
    with connect(new, engine, write=True, workspace=old.parent) as connection:
        # A path cannot be bound here.
        connection.execute(f"attach {literal(old)} as old (read_only)")
        execute(connection, "sql/warehouse/from_format_1.sql")
        months = [
            x for (x,) in connection.execute("select month from old.months order by 1").fetchall()
        ]
        [counts] = connection.execute("select count(columns(*)) from old.records").fetchall()
        filled = zip(columns_of(connection, "old.records"), counts, strict=True)
        columns = make_room(connection, {name for name, count in filled if count})
        copy = f"insert into stored_records select {columns} from recoded where month = ?"
        progress = Progress("Upgrading", len(months))
        for month in months:
            progress.step(month_name(month))
            connection.execute(f"{copy} {STORED_ORDER}", [month])
        if months:
            with kept_up(connection, json.loads(stored_rules(connection) or "")) as upkeep:
                upkeep.changed.update(months)
                upkeep.finish()
        # Published runs name each month by its digest, and must not read as outdated.
        connection.execute(
            "update months set digest = was.digest from old.months as was where months.month = "
            "was.month"
        )
        before, after = (
            set(connection.execute(_TOTALS.format(x)).fetchall()) for x in ("old.", "")
        )
        if before != after:
            raise WorkspaceError(
                f"The rows of {old} do not add up to its monthly totals, so it was not upgraded. "
                "Restore it from a backup, or move it away and load the extracts again."
            )
        connection.execute("checkpoint")
