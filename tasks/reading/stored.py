"""Files that store typed columns, Parquet and SAS, with each value as text that loses nothing."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from ...schemas.errors import InputError
from . import limits
from .cells import Cells
from .layout import Header, too_wide
from .sources import Source
from .words import STORED

_ROWS_A_BATCH, _SAS_CELLS_A_BATCH = 500_000, 2_000_000
# SAS has scores of formats that show a count of days as a date.
_SAS_DATE = re.compile(r"(MMYY|YYMM|MONYY|YYMON|DDMMYY|MMDDYY|YYQ|EURDF[DM]|NLDATE|WORDDAT|DATE\d)")


def as_text(values: pl.Series) -> pl.Series:
    """A whole number has no point, however it is stored. A time keeps its own zone's clock."""
    kind, value = values.dtype, pl.first()
    if kind.is_float():
        exact = value.abs() < (2**24 if kind == pl.Float32 else 2**53)
        text = (
            pl.when(exact & (value == value.round()))
            .then(value.cast(pl.Int64, strict=False).cast(pl.String))
            # Its last digits are lost, and this form is refused in an id.
            .when(~exact & value.is_finite() & ~value.cast(pl.String).str.contains("e"))
            .then(STORED + value.cast(pl.String) + "e+0")
            .when(value.is_not_nan())
            .then(STORED + value.cast(pl.String))
        )
    elif kind.is_decimal():
        text = value.cast(pl.String).str.replace(r"\.0*$|(\.\d*[1-9])0*$", "$1")
        text = pl.when(text.str.contains(".", literal=True)).then(STORED + text).otherwise(text)
    elif isinstance(kind, pl.Datetime):
        text = value.dt.to_string("%Y-%m-%d %H:%M:%S%.f")
    elif kind.is_nested() or kind in (pl.Object, pl.Duration):
        return pl.Series(
            values.name, [x if x is None else str(x) for x in values.to_list()], pl.String
        )
    else:
        text = value.cast(pl.String, strict=False).replace("", None)
    return values.to_frame().select(text.alias(values.name)).to_series()


def open_parquet(source: Source) -> Cells:
    scan = pl.scan_parquet(source.path, glob=False, hive_partitioning=False)

    def collected(query: pl.LazyFrame) -> pl.DataFrame:
        try:
            return query.collect()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).splitlines()[0]
            raise InputError(
                f"{source.name} cannot be read as Parquet ({cause}). Export it again."
            ) from None

    names = collected(scan.head(0)).columns
    if len(names) > limits.COLUMNS:
        raise too_wide(source.name, len(names))

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        columns = scan.select(pl.nth(column).alias(f"c{column}") for column in wanted)
        for offset in range(0, collected(scan.select(pl.len())).item(), _ROWS_A_BATCH):
            yield _batch(collected(columns.slice(offset, _ROWS_A_BATCH)).get_columns(), offset)

    return Cells(source.name, Header(names, 0), read, "typed columns")


def open_sas(source: Source, encoding: str | None) -> Cells:
    try:
        import pyreadstat
    except ImportError:
        raise InputError(
            f"{source.name} is a SAS data set, which needs the `sas` extra: "
            "run `pip install pyreadstat` where creditflow is installed."
        ) from None

    # Python's own come of a wrong encoding, or of an impossible date in the header.
    faults = (
        pyreadstat.ReadstatError,
        pyreadstat.PyreadstatError,
        ValueError,
        OverflowError,
        OSError,
    )

    def fetched(**options: Any) -> Any:
        try:
            return pyreadstat.read_sas7bdat(
                str(source.path), output_format="dict", encoding=encoding, **options
            )
        except faults as error:
            raise InputError(
                f"{source.name} cannot be read as a SAS data set ({error}). Copy it again, set "
                "[input] encoding, or export it as CSV."
            ) from None

    _, about = fetched(metadataonly=True)
    names = list(about.column_names)
    dates = [x for x in about.original_variable_types.values() if x and _SAS_DATE.match(x)]

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        step = max(1, _SAS_CELLS_A_BATCH // len(names))
        for offset in range(0, about.number_rows, step):
            columns, _ = fetched(row_offset=offset, row_limit=step, extra_date_formats=dates)
            # A missing date comes as NaN, which alone is not equal to itself.
            values = {c: [x if x == x else None for x in columns[names[c]]] for c in wanted}
            yield _batch([pl.Series(f"c{c}", values[c], strict=False) for c in wanted], offset)

    return Cells(source.name, Header(names, 0), read, "a SAS data set")


def _batch(columns: Sequence[pl.Series], offset: int) -> pl.DataFrame:
    lines = pl.int_range(offset + 1, offset + 1 + len(columns[0]), eager=True).alias("line")
    return pl.DataFrame([lines, *map(as_text, columns)]).with_columns(
        misfit=pl.lit(None, pl.String)
    )
