"""Adding a file's rows to the records: repeats dropped, contradictions refused, months replaced."""

import glob
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.months import month_name, month_number
from ...sql import statement
from ..reading.cells import Cells
from ..reading.words import quoted
from ..warehouse.records import NAMED, STORED_ORDER, columns_of, make_room
from ..warehouse.session import Connection, execute, lent
from .columns import DRIVER
from .extract import Staged
from .refusal import Offence, refusal, streamed

_WITHIN = "contradicts another row for the same operation and month. Keep the right one"
_LOADED = (
    "contradicts a row already loaded. If this file restates the month, load it with "
    "`creditflow ingest --replace FILE`"
)
_RESTATED = "contradicts another of the files given. Give only the right one"
_TIED = (
    "has two ratings with the same date. Give the times, remove one, or let the lower row win "
    'with [input] same_day = "later"'
)


@contextmanager
def incoming(connection: Connection, staged: Staged, workspace: Path) -> Iterator[None]:
    """Give SQL the view `incoming`: the file's rows in the records' columns."""
    if staged.parts:
        _show(connection, staged.parts)
        source = "read_parquet(getvariable('parts'), hive_partitioning = false)"
        given, frames = pl.scan_parquet(staged.parts[0], glob=False).collect_schema(), {}
    else:
        rows = staged.rows()
        source, given, frames = "delivered", rows.schema, {"delivered": rows}
    history = staged.reading.settings.input.layout == "history"
    with lent(connection, frames):
        view = "dated" if history else "incoming"
        connection.execute(
            f"create or replace temp view {view} as {_typed(connection, source, list(given))}"
        )
        if history:
            _expand_history(connection, staged, workspace)
        yield
    for path in staged.parts:
        path.unlink()


def _show(connection: Connection, parts: Sequence[Path]) -> None:
    files = [glob.escape(str(path)) for path in parts]
    connection.execute("set variable parts = $files", {"files": files})


def incoming_months(connection: Connection) -> dict[int, int]:
    """The rows that `incoming` has for each month."""
    return dict(connection.execute("select month, count(*) from incoming group by 1").fetchall())


def supersede(connection: Connection, months: Collection[int]) -> None:
    """Set these months' records aside, to be compared at the end with what took their place."""
    values = {"months": list(months)}
    connection.execute("create temp table if not exists superseded as from coded_records limit 0")
    connection.execute("insert into superseded from coded_records where month in $months", values)
    connection.execute("delete from stored_records where month in $months", values)
    connection.execute("update load_months set replaced = true where month in $months", values)


def merge(
    connection: Connection,
    staged: Staged,
    workspace: Path,
    *,
    months: Collection[int],
    overlap: bool,
    replacing: bool,
) -> int:
    """Insert the rows of these months that are new, and return how many."""
    rows = as_read = "from incoming"
    if months != staged.months.keys():
        rows = f"from (from incoming where month in ({', '.join(map(str, months))}))"
    if _has_repeats(connection, staged):
        _refuse(connection, "sql/ingest/contradictions.sql", staged.cells, workspace, _WITHIN)
        rows += " qualify row_number() over (partition by operation_id, month order by line) = 1"
    if overlap:
        problem = _RESTATED if replacing else _LOADED
        _refuse(connection, "sql/ingest/restatements.sql", staged.cells, workspace, problem, months)
        rows = f"from ({rows}) anti join coded_records using (operation_id, month)"
    # Stored month by month, a month is read without touching the others. One month as it was read
    # has alike rows together already.
    columns, history = (
        make_room(connection, staged.filled),
        staged.reading.settings.input.layout == "history",
    )
    if len(months) > 1 or rows != as_read or history:
        return insert(connection, columns, f"{rows} {STORED_ORDER}")
    if not staged.parts:
        return insert(connection, columns, rows)
    # With several threads, DuckDB holds all the rows of a statement that its limit allows.
    added = 0
    for part in staged.parts:
        _show(connection, [part])
        added += insert(connection, columns, rows)
    return added


def insert(connection: Connection, columns: str, rows: str) -> int:
    [(added,)] = connection.execute(
        f"insert into stored_records select {columns} {rows}"
    ).fetchall()
    return added


def _typed(connection: Connection, source: str, given: list[str]) -> str:
    """Only our own names and types enter this SQL. A driver's name is a user's, and is bound."""
    kinds = columns_of(connection, "blank_records")
    values = {name: name if name in given else "null" for name in ("second", *kinds)}
    values["state"] = "state_at(state)"
    if drivers := [name for name in given if name.startswith(DRIVER)]:
        names = [name.removeprefix(DRIVER) for name in drivers]
        connection.execute("set variable drivers = $names", {"names": names})
        places = ", ".join(f"#{given.index(name) + 1}" for name in drivers)
        values["drivers"] = f"map(getvariable('drivers'), [{places}])"
    typed = ", ".join(f"{values[name]}::{kinds.get(name, 'double')} as {name}" for name in values)
    return f"select line, {typed} from {source}"


def _has_repeats(connection: Connection, staged: Staged) -> bool:
    if staged.reading.settings.input.layout == "history":
        return False
    if len(staged.months) == 1:
        return staged.repeats_an_operation()
    pairs = "select count(*) > count(distinct operation_id::bigint * 65536 + month) from incoming"
    return connection.execute(pairs).fetchall()[0][0]


def _expand_history(connection: Connection, staged: Staged, workspace: Path) -> None:
    options, cells = staged.reading.settings.input, staged.cells
    if options.same_day == "refuse" and (
        ties := execute(connection, "sql/ingest/history_ties.sql")
    ):
        offences = (
            Offence(
                f"an operation {_TIED}",
                cells.place(last),
                f"{quoted(operation)} on {cells.place(first)} and {cells.place(last)}",
                [operation, first],
            )
            for operation, first, last in ties
        )
        raise refusal(workspace, cells.name, ["operation_id", "other line"], offences)
    end = options.history_end
    execute(connection, "sql/ingest/history.sql", last_month=end and month_number(end))


def _refuse(
    connection: Connection,
    query: str,
    cells: Cells,
    workspace: Path,
    problem: str,
    months: Collection[int] | None = None,
) -> None:
    names = dict(connection.execute("select key, name from names").fetchall())
    rows = (
        row for row in streamed(connection, statement(query)) if months is None or row[2] in months
    )
    offences = (_offence(row, cells, problem, names) for row in rows)
    if first := next(offences, None):
        headers = ["operation_id", "month", "this row", "other line", "other row"]
        raise refusal(workspace, cells.name, headers, chain([first], offences))


def _offence(row: tuple[Any, ...], cells: Cells, problem: str, names: dict[int, str]) -> Offence:
    line, operation, month, content, obligor, other_line, other, other_obligor = row
    differing = [key for key in content if content[key] != other[key]]
    if "state" in differing:
        differing = [key for key in differing if key != "reported_state"]
    here, there = (
        ", ".join(f"{key} {shown(key, values[key], names)}" for key in differing)
        for values in (content | {"obligor_id": obligor}, other | {"obligor_id": other_obligor})
    )
    elsewhere = f"on {cells.place(other_line)}" if other_line else "as loaded"
    example = (
        f"operation {quoted(operation)} in {month_name(month)} has {there} {elsewhere}, "
        f"and {here} on {cells.place(line)}"
    )
    return Offence(
        problem, cells.place(line), example, [operation, month_name(month), here, other_line, there]
    )


def shown(column: str, value: Any, names: dict[int, str]) -> str:
    """A stored value as a user would write it."""
    if value is None:
        return "blank"
    if column.endswith("month"):
        return month_name(value)
    return quoted(names[value] if column in (*NAMED, "closing_code") else value)
