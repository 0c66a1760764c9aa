"""A run's tables written elsewhere: as files, or into the bank's database."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import ExportSettings
from ..runtime.published import PublishedRun

Format = Literal["csv", "xlsx", "parquet"]
_ROWS_A_SHEET, _ROWS_AT_A_TIME = 1_048_575, 20_000


def to_files(
    run: PublishedRun, names: Sequence[str], folder: Path, format: Format
) -> Iterator[Path]:
    """A file for each table, or one workbook. Each replaces an older one only when it is whole."""
    if run.folder.parents[1].resolve() in (folder.resolve(), *folder.resolve().parents):
        raise InputError("Published runs never change, so export to a folder outside runs/.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as name:
        drafts = Path(name)
        if format == "xlsx":
            _to_workbook(run, names, drafts / f"creditflow_{run.month}.xlsx")
        for table in names if format != "xlsx" else ():
            frame, path = run.table(table), drafts / f"{table}.{format}"
            if format == "csv":
                # The mark makes Excel read the accents.
                frame.write_csv(path, include_bom=True)
            else:
                frame.write_parquet(path)
        for draft in sorted(drafts.iterdir()):
            yield draft.replace(folder / draft.name)


def to_database(run: PublishedRun, names: Sequence[str], settings: ExportSettings) -> int:
    """Replace this run's rows in each table, all in one transaction, and give their number."""
    import sqlalchemy as sa

    from ..runtime.database import connected

    def kind(dtype: pl.DataType) -> sa.types.TypeEngine:
        if dtype.is_numeric():
            return sa.BigInteger() if dtype.is_integer() else sa.Double()
        return sa.Boolean() if dtype == pl.Boolean else sa.UnicodeText()

    written, tables = 0, {}
    with connected(settings, "export", "Nothing was exported") as connection, connection.begin():
        quoted = connection.dialect.identifier_preparer
        # Some databases commit at each change of a table's shape, so all of those come first.
        for name in names:
            schema = pl.scan_parquet(run.table_path(name), glob=False).collect_schema()
            table = tables[name] = sa.Table(
                settings.prefix + name,
                sa.MetaData(schema=settings.db_schema),
                sa.Column("export_run", sa.String(40), nullable=False),
                sa.Column("export_month", sa.String(7), nullable=False),
                *(sa.Column(column, kind(dtype)) for column, dtype in schema.items()),
            )
            table.create(connection, checkfirst=True)
            held = {x["name"] for x in sa.inspect(connection).get_columns(table.name, table.schema)}
            for column in (column for column in table.columns if column.name not in held):
                added = sa.schema.CreateColumn(column).compile(dialect=connection.dialect)
                connection.exec_driver_sql(f"alter table {quoted.format_table(table)} add {added}")
        for name, table in tables.items():
            connection.execute(table.delete().where(table.c.export_run == run.id))
            frame = run.table(name).with_columns(
                export_run=pl.lit(run.id), export_month=pl.lit(run.month)
            )
            for rows in frame.iter_slices(_ROWS_AT_A_TIME):
                connection.execute(table.insert(), rows.to_dicts())
            written += len(frame)
    return written


def _to_workbook(run: PublishedRun, names: Sequence[str], path: Path) -> None:
    from .sheets import workbook

    with path.open("wb") as file, workbook(file) as sheets:
        for name in names:
            frame = run.table(name)
            for part, first in enumerate(range(0, len(frame) or 1, _ROWS_A_SHEET), start=1):
                title = name[:31] if part == 1 else f"{name[:27]} {part}"
                sheets.add(name, frame.slice(first, _ROWS_A_SHEET), title)
