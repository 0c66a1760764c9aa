"""Adding `incoming` to the records: repeats dropped, contradictions refused, months replaced."""

from collections.abc import Collection, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...sql import statement
from ..reading import limits
from ..reading.cells import Cells
from ..reading.words import quoted
from ..warehouse.session import Connection
from .refusal import Offence, refusal, streamed

_WITHIN = "contradicts another row for the same operation and month. Keep the right one"
_LOADED = (
    "contradicts a row already loaded. If this file restates the month, load it with "
    "`creditflow ingest --replace FILE`"
)
_RESTATED = "contradicts another of the files given. Give only the right one"


def incoming_months(connection: Connection) -> dict[int, int]:
    """The rows that `incoming` has for each month."""
    return dict(connection.execute("select month, count(*) from incoming group by 1").fetchall())


def supersede(connection: Connection, months: Collection[int]) -> None:
    """Set these months' records aside, to be compared at the end with what took their place."""
    values = {"months": list(months)}
    connection.execute("create temp table if not exists superseded as from records limit 0")
    connection.execute("insert into superseded from records where month in $months", values)
    connection.execute("delete from records where month in $months", values)
    connection.execute("update load_months set replaced = true where month in $months", values)


def merge(
    connection: Connection,
    cells: Cells,
    workspace: Path,
    *,
    months: Collection[int],
    overlap: bool,
    replacing: bool,
) -> int:
    """Insert the rows that are new, and return how many."""
    rows = "from incoming"
    if connection.execute(
        "select count(*) > count(distinct hash(hash(operation_id), month)) from incoming"
    ).fetchall()[0][0]:
        _refuse(connection, "sql/ingest/contradictions.sql", cells, workspace, _WITHIN)
        rows += " qualify row_number() over (partition by operation_id, month order by line) = 1"
    if overlap:
        problem = _RESTATED if replacing else _LOADED
        _refuse(connection, "sql/ingest/restatements.sql", cells, workspace, problem)
        rows = f"from ({rows}) anti join records using (operation_id, month)"
    # Stored month by month, a month is read without touching the others.
    order = "order by month" if len(months) > 1 else ""
    return connection.execute(
        f"insert into records by name select * exclude (line, second, faulty) {rows} {order}"
    ).fetchall()[0][0]


def require_span(name: str, months: Collection[int]) -> None:
    if max(months) - min(months) >= limits.MONTH_SPAN:
        raise InputError(
            f"With {name} the months would run from {month_name(min(months))} to "
            f"{month_name(max(months))}, and the limit is {limits.MONTH_SPAN // 12} years. "
            "Look for a mistyped date."
        )


def require_few_names(connection: Connection, name: str, table: str) -> None:
    """Refuse a column of ids taken for segments or grades. `table` is ours, never a user's."""
    segments, grades = connection.execute(
        f"""select
            (select count(*) from (select distinct segment from {table})),
            (select count(rating) - count(try_cast(rating as double))
                from (select distinct rating from {table}))"""
    ).fetchall()[0]
    for found, limit, what in (
        (segments, limits.SEGMENTS, "segments"),
        (grades, limits.GRADES, "grades"),
    ):
        if found > limit:
            raise InputError(
                f"{name} has {found:,} {what}, and the limit is {limit:,}. Check that [columns] "
                "names the right column, or group them."
            )


def _refuse(
    connection: Connection, query: str, cells: Cells, workspace: Path, problem: str
) -> None:
    offences = _offences(streamed(connection, statement(query)), cells, problem)
    if first := next(offences, None):
        headers = ["operation_id", "month", "this row", "other line", "other row"]
        raise refusal(workspace, cells.source.name, headers, chain([first], offences))


def _offences(rows: Iterator[tuple[Any, ...]], cells: Cells, problem: str) -> Iterator[Offence]:
    for line, operation, month, content, other_line, other in rows:
        differing = [key for key in content if content[key] != other[key]]
        if "state" in differing:
            differing = [key for key in differing if key != "reported_state"]
        here, there = (
            ", ".join(f"{key} {_shown(key, row[key])}" for key in differing)
            for row in (content, other)
        )
        elsewhere = f"on {cells.place(other_line)}" if other_line else "as loaded"
        example = (
            f"operation {quoted(operation)} in {month_name(month)} has {there} {elsewhere}, "
            f"and {here} on {cells.place(line)}"
        )
        row = [operation, month_name(month), here, other_line, there]
        yield Offence(problem, line, example, row)


def _shown(key: str, value: Any) -> str:
    if value is None:
        return "blank"
    return month_name(value) if key == "maturity_month" else quoted(value)
