"""What every table's Pandera model has in common."""

from typing import Any, Literal

import pandera.polars as pa
import polars as pl

from ..months import MONTH_PATTERN

Unit = Literal["share", "p", "money", "month", "plain"]


def column(description: str, *, unit: Unit | None = None, **checks: Any) -> Any:
    """Declare a column. The unit sets its range and how the report and workbook format it.

    `share` and `p` lie in [0, 1]; `month` is text as YYYY-MM; `plain` is a whole number shown
    without separators, such as a year. `checks` are those of `pandera.Field`.
    """
    if unit in ("share", "p"):
        checks = {"ge": 0, "le": 1} | checks
    if unit == "month":
        checks = {"str_matches": MONTH_PATTERN} | checks
    return pa.Field(description=description, metadata={"unit": unit}, **checks)


class Table(pa.DataFrameModel):
    """A table that a stage hands on. The docstring says what one row is.

    `Config.name` is the name that users see and `Config.unique` the key.
    """

    class Config:
        strict = True
        ordered = True

    @pa.dataframe_check(error="a number is NaN or infinite")
    def numbers_are_finite(cls, data: pa.PolarsData) -> pl.LazyFrame:
        schema = data.lazyframe.collect_schema()
        floats = [pl.col(name) for name, dtype in schema.items() if dtype.is_float()]
        finite = [values.is_finite().fill_null(True) for values in floats]
        return data.lazyframe.select(pl.all_horizontal(pl.lit(True), *finite))


class Handover(Table):
    """A table that passes between stages but is not published."""


class DefaultAccount(Table):
    """What became of each default in an analysis's window. Each count's rows add up to them all."""

    count: str = column("The count or estimate that the defaults were offered to.")
    used: bool = column("Whether they are in it.")
    reason: str = column("How they were used, or why they were left out.")
    defaults: int = column("How many.", ge=0)
