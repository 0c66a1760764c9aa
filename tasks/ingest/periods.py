"""The columns of an extract that hold months."""

import re
from collections import Counter

import polars as pl

from ...schemas.errors import InputError
from ..reading.dates import Months, Undecided, is_no_date, month_of_year, read_months
from ..reading.words import is_blank, tidy
from .batch import Batch

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_periods(batch: Batch) -> None:
    columns = batch.reading.columns
    if (
        "year" in columns
        and "month" in columns
        and any(map(month_of_year, batch.distinct("month").cells))
    ):
        _read_year_and_month(batch)
    elif "month" in columns:
        _read_month(batch)
    for name in ("maturity_month", "origination_month"):
        if name in columns:
            _read_optional(batch, name)


def _read_month(batch: Batch) -> None:
    cells, moments = batch.distinct("month"), _months(batch, "month").moments
    months = {cell: moment.month for cell, moment in moments.items() if moment.month}
    batch.values["month"] = cells.mapped(months.get, pl.Int32)
    if batch.reading.settings.input.layout == "history":
        batch.values["second"] = cells.mapped(
            lambda x: x in months and moments[x].second, pl.Float64
        )
    numbered = not months and all(re.fullmatch(r"\d{1,3}", tidy(cell)) for cell in cells.cells)
    problem = (
        "is not a month. If the periods are numbered, set [input] first_period and period_months; "
        "if another column has the year, name it as [columns] year"
        if numbered
        else "is not a month, or not in the order of the rest. Write it as 2024-06 or 2024-06-30"
    )
    batch.refuse("month", cells.rows(lambda cell: cell not in months), problem)


def _read_year_and_month(batch: Batch) -> None:
    def year_of(cell: str) -> int | None:
        return int(tidy(cell)) if re.fullmatch(r"(19|20|21)\d\d", tidy(cell)) else None

    years = batch.distinct("year").mapped(year_of, pl.Int32)
    months = batch.distinct("month").mapped(month_of_year, pl.Int32)
    batch.values["month"] = years * 12 + months - 1
    batch.refuse("year", years.is_null(), "is not a year. Write it as 2024")
    batch.refuse(
        "month", months.is_null(), "is not a month from 1 to 12, like the rest. Correct it"
    )


def _read_optional(batch: Batch, name: str) -> None:
    """A date is read first, and only then judged to stand for none."""
    cells, moments = batch.distinct(name), _months(batch, name).moments
    months = {cell: moment.month for cell, moment in moments.items() if not moment.placeholder}
    batch.values[name] = cells.mapped(months.get, pl.Int32)
    unread = cells.rows(lambda cell: not (cell in moments or is_blank(cell) or is_no_date(cell)))
    batch.refuse(name, unread, "is not a month. Write it as 2030-06, or leave it empty")


def _months(batch: Batch, name: str) -> Months:
    """The batch's cells. What they leave open, the whole column is asked."""
    reading = batch.reading

    def read(rows: dict[str, int]) -> Months:
        return read_months(
            rows,
            reading.settings.input,
            past=name != "maturity_month",
            order=reading.memory.get((name, "order")),
            hint=reading.memory.get(("month", "order")),
            epoch=reading.cells.epoch,
        )

    try:
        found = read(batch.distinct(name).counts())
    except Undecided:
        whole: Counter[str] = Counter()
        lines: dict[str, int] = {}
        for frame in reading.body.again():
            seen = (
                frame.group_by(reading.cell(name)).agg(pl.len(), pl.col("line").min()).drop_nulls()
            )
            for cell, rows, line in seen.iter_rows():
                whole[cell] += rows
                lines.setdefault(cell, line)
        try:
            found = read(whole)
        except Undecided as error:
            raise InputError(f"{reading.where(name, lines[error.cell])}: {error}") from None
    reading.rely_on(*found.settings)
    reading.memory[name, "order"] = found.order
    given = [f"[input] {key}" for key in sorted(found.settings)]
    if found.order or given:
        reading.decided.setdefault(
            name, ", by ".join(filter(None, [_ORDERS.get(found.order or ""), *given]))
        )
    return found
