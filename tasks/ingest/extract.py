"""From one table of a file to `incoming`: typed, classified and checked rows, ready to merge."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...schemas.errors import InputError
from ...schemas.months import month_number
from ...schemas.settings import Settings
from ..reading.cells import Cells, open_cells, read_cells
from ..reading.dates import month_in_name
from ..reading.sources import Source
from ..reading.words import quoted
from ..runtime.progress import log
from ..warehouse.session import Connection, execute, lent
from .columns import expected_of, find_columns, missing_column
from .deliveries import meaning
from .fields import Reading, plan_reading
from .refusal import Offence, refusal, streamed

_TYPES = {
    "operation_id": "varchar",
    "month": "integer",
    "second": "double",
    "state_code": "varchar",
    "reported_state": "loan_state",
    "days_past_due": "integer",
    "watch_flag": "boolean",
    "external_arrears_share": "double",
    "default_flag": "boolean",
    "segment": "varchar",
    "obligor_id": "varchar",
    "rating": "varchar",
    "model": "varchar",
    "exposure": "decimal(18, 2)",
    "lgd": "double",
    "interest_rate": "double",
    "maturity_month": "integer",
}


@dataclass(frozen=True)
class Staged:
    """How a table was understood. `named_month` is the month taken from the file's name."""

    cells: Cells
    columns: dict[str, int]
    named_month: int | None

    def record(self, settings: Settings) -> dict[str, Any]:
        """What must stay the same for the file to read the same."""
        return {
            "headers": self.cells.header.names,
            "columns": self.columns,
            "relied_on": self.cells.relied_on,
            "meaning": meaning(self.columns, settings),
        }


def stage_extract(
    connection: Connection,
    source: Source,
    settings: Settings,
    workspace: Path,
    scratch: Path,
    *,
    careful: bool,
) -> Staged:
    cells = open_cells(connection, source, settings.input, expected_of(settings))
    columns = find_columns(source.name, cells.header.names, settings)
    named_month = None if "month" in columns else month_in_name(source.name)
    if "month" not in columns and named_month is None:
        also = ", and no month such as 2024-06 in its name"
        raise missing_column(source.name, cells.header.names, "month", also)
    wanted, key = sorted(set(columns.values())), columns["operation_id"]
    if not read_cells(connection, cells, wanted, scratch, key=key, careful=careful):
        raise InputError(
            f"{source.name} has a header and no rows. Export it again, or move it out of the way."
        )
    _drop_unlabelled_total(connection, cells, columns)
    reading = Reading(connection, cells, columns, settings)
    plan_reading(reading)
    with lent(connection, reading.frames()):
        connection.execute(_incoming(reading, named_month))
        if connection.execute("from incoming where faulty limit 1").fetchall():
            headers = [reading.header(name) for name in columns]
            raise refusal(workspace, source.name, headers, _offences(reading))
    connection.execute("drop table raw")
    for what, rows in (+cells.passed_over).items():
        log.info("%s: passed over %s %s%s", source.name, rows, what, "s" * (rows > 1))
    if settings.input.layout == "history":
        _expand_history(connection, cells, settings)
    return Staged(cells, columns, named_month)


def _drop_unlabelled_total(connection: Connection, cells: Cells, columns: dict[str, int]) -> None:
    """A last row with an exposure and nothing that says whose or when it is, is a total."""
    if "exposure" not in columns or "month" not in columns or not cells.streamed:
        return
    keys = [columns[name] for name in ("operation_id", "month", "state") if name in columns]
    empty = " and ".join(f"c{column} is null" for column in keys)
    cells.passed_over["totals row"] += connection.execute(
        f"delete from raw where line = (select max(line) from raw) and {empty} "
        "and line > (select min(line) from raw)"
    ).fetchall()[0][0]


def _incoming(reading: Reading, named_month: int | None) -> str:
    values = {"month": str(named_month)} | reading.values
    values["segment"] = f"coalesce({values.get('segment', 'null')}, 'all')"
    typed = [f"({values.get(name, 'null')})::{kind} as {name}" for name, kind in _TYPES.items()]
    faulty = " or ".join(f"({rule.broken})" for rule in reading.rules)
    return f"""
        create or replace temp table incoming as
        select *, state_of(
            reported_state, days_past_due, watch_flag, external_arrears_share, default_flag, rating
        ) as state
        from (select line, {", ".join(typed)}, {faulty} as faulty from {reading.joined()})"""


def _offences(reading: Reading) -> Iterator[Offence]:
    names = list(reading.columns)
    broken = ", ".join(f"({rule.broken})" for rule in reading.rules)
    query = f"""
        from (
            select line, [{broken}] as broken, {", ".join(map(reading.cell, names))}
            from {reading.joined()}
        )
        where list_contains(broken, true) order by line"""
    for line, flags, *row in streamed(reading.connection, query):
        for rule, flag in zip(reading.rules, flags, strict=True):
            if flag:
                example = f"{reading.cells.place(line)}: {quoted(row[names.index(rule.column)])}"
                yield Offence(f"{reading.header(rule.column)} {rule.problem}", line, example, row)


def _expand_history(connection: Connection, cells: Cells, settings: Settings) -> None:
    for operation, first, second in execute(connection, "sql/ingest/history_ties.sql"):
        raise InputError(
            f"{cells.source.name}: {quoted(operation)} has two ratings with the same date, on "
            f"{cells.place(first)} and {cells.place(second)}. Give the times, or remove one."
        )
    end = settings.input.history_end
    execute(connection, "sql/ingest/history.sql", last_month=end and month_number(end))
