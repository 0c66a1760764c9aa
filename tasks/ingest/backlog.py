"""Small tables and lines of the log that wait to be stored together.

DuckDB takes longer over each statement than over their rows.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from ..warehouse.records import make_room
from ..warehouse.session import Connection, execute, lent
from ..warehouse.upkeep import Upkeep
from .extract import Staged
from .keys import Keys
from .merge import incoming, insert

_MOST_ROWS = 200_000


@dataclass
class Backlog:
    connection: Connection
    keys: Keys
    workspace: Path
    upkeep: Upkeep
    tables: list[Staged] = field(default_factory=list)
    logged: list[dict[str, Any]] = field(default_factory=list)

    def add(self, staged: Staged) -> None:
        """Take a table that is in memory, and that nothing in the warehouse can contradict."""
        if self.tables and self.tables[0].rows().schema != staged.rows().schema:
            self._store_tables()
        self.tables.append(staged)
        if sum(sum(each.months.values()) for each in self.tables) >= _MOST_ROWS:
            self._store_tables()

    def store(self) -> None:
        """Bring the warehouse's ids, log and records up to date."""
        self._store_tables()
        logged, self.logged = self.logged, []
        if logged:
            with lent(self.connection, {"logged": pl.DataFrame(logged).with_row_index("place", 1)}):
                execute(self.connection, "sql/ingest/log_load.sql")

    def _store_tables(self) -> None:
        self.keys.store_ids(self.connection)
        tables, self.tables = self.tables, []
        if tables:
            whole = replace(tables[0], frames=[frame for each in tables for frame in each.frames])
            with incoming(self.connection, whole, self.workspace):
                filled = {name for each in tables for name in each.filled}
                columns = make_room(self.connection, filled, whole.rows())
                months = [month for each in tables for month in each.months]
                if len(months) == 1:
                    self.upkeep.take(months[0], whole.rows())
                else:
                    self.upkeep.changed.update(months)
                insert(self.connection, columns, "from incoming")
