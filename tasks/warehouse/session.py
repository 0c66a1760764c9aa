"""Running the files of `sql/` on a DuckDB connection, with Polars frames in and out."""

import glob
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from ...sql import statement

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection
Frames = Mapping[str, "pl.DataFrame"]
# The statements of each file. On a small book, parsing one takes a fifth of its time.
_parsed: dict[str, list[duckdb.Statement]] = {}


def execute(connection: Connection, name: str, **values: Any) -> list[tuple[Any, ...]]:
    """Run every statement of a file and return the rows of the last."""
    rows = []
    for query, bound in _statements(connection, name, values):
        rows = connection.execute(query, bound).fetchall()
    return rows


def fetch(connection: Connection, name: str, **values: Any) -> "pl.DataFrame":
    """Run a file and return its last statement's result as a frame."""
    return as_frame(_result(connection, name, values))


def narrow_frame(connection: Connection, name: str, **values: Any) -> "pl.DataFrame":
    """As `fetch`, for millions of rows, which keep the widths that the SQL gave them."""
    import polars as pl

    return pl.DataFrame(_result(connection, name, values)).rechunk()


def _result(
    connection: Connection, name: str, values: Mapping[str, Any]
) -> duckdb.DuckDBPyRelation:
    *before, (query, bound) = _statements(connection, name, values)
    for step, step_values in before:
        connection.execute(step, step_values).fetchall()
    return connection.sql(query, params=bound)


def as_frame(relation: duckdb.DuckDBPyRelation) -> "pl.DataFrame":
    """Give whole numbers as Int64 and enums as text, whatever width DuckDB chose."""
    import polars as pl

    frame = pl.DataFrame(relation)
    whole = [
        name
        for name, dtype in frame.schema.items()
        if dtype.is_integer() or dtype == pl.Decimal(38, 0)
    ]
    return frame.with_columns(
        pl.col(whole).cast(pl.Int64), pl.col(pl.Categorical, pl.Enum).cast(pl.String)
    )


def export(connection: Connection, rows: str, path: Path) -> None:
    """Write a table, or a query in brackets, for another process to read."""
    connection.execute(
        f"copy {rows} to $path (format parquet, compression lz4)", {"path": str(path)}
    )


def take_in(connection: Connection, table: str, path: Path) -> None:
    """Append a file of `export`, and delete it."""
    rows = "read_parquet($file, hive_partitioning = false)"
    connection.execute(f"insert into {table} from {rows}", {"file": glob.escape(str(path))})
    path.unlink()


@contextmanager
def lent(connection: Connection, frames: Frames) -> Iterator[None]:
    """Let SQL read Polars frames as tables."""
    streams = {name: _ArrowStream(frame) for name, frame in frames.items()}
    for name, stream in streams.items():
        connection.register(name, stream)
    try:
        yield
    finally:
        for name, stream in streams.items():
            # A fault has then ended the transaction, and is the one to report.
            with suppress(duckdb.TransactionException):
                connection.unregister(name)
            # DuckDB keeps the stream until the transaction ends.
            stream.frame = stream.frame.clear()


class _ArrowStream:
    """A frame shown to DuckDB as a bare Arrow stream, which it reads without pyarrow."""

    def __init__(self, frame: "pl.DataFrame") -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


def _statements(
    connection: Connection, name: str, values: Mapping[str, Any]
) -> list[tuple[duckdb.Statement, dict[str, Any]]]:
    if name not in _parsed:
        _parsed[name] = connection.extract_statements(statement(name))
    return [(each, {key: values[key] for key in each.named_parameters}) for each in _parsed[name]]
