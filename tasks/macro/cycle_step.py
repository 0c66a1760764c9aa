"""The work of the `z_factor` stage: count each period's migrations and estimate Z."""

import numpy as np
import polars as pl

from ...schemas.tables import polars_schema
from ..measures import Array
from ..runtime.handover import Tables
from ..warehouse.book import Book
from . import wording
from .factor import Cycle


def stored_cycle(tables: Tables) -> tuple[Cycle, list[str]]:
    """The cycle that this stage's tables hold, and its performing grades."""
    z, matrix = tables["z_factor"], tables["cycle_matrix"]
    grades = matrix["from_grade"].unique(maintain_order=True).to_list()
    pooled = matrix["obligors"].to_numpy().reshape(len(grades), -1).astype(float)
    values, error, reliability = (z[name].to_numpy() for name in ("z", "std_error", "reliability"))
    return Cycle(values, error, z["rho"][0], pooled, reliability), grades


def _to_calendar_end(book: Book, months: int) -> Book:
    """Macro data comes by calendar quarter, so a quarter still open has no Z yet.

    A book that is only ever delivered off the calendar keeps its own periods.
    """
    end = book.last_month - (book.last_month + 1) % months
    if end not in book.months:
        return book
    return book.up_to(end)


def _z_table(cycle: Cycle, moves: Array, periods: list[str]) -> pl.DataFrame:
    obligors = moves.sum(axis=(1, 2)).astype(int)
    reasons = [
        None if np.isfinite(z) else (wording.UNBOUNDED if seen else wording.NOBODY).en
        for z, seen in zip(cycle.z, obligors, strict=True)
    ]
    columns = [
        periods,
        cycle.z,
        [cycle.rho] * len(periods),
        cycle.std_error,
        obligors,
        moves[:, :, -1].sum(axis=1).astype(int),
        reasons,
        cycle.reliability,
    ]
    schema = polars_schema("z_factor")
    return pl.DataFrame(dict(zip(schema, columns, strict=True)), schema).fill_nan(None)


def _matrix_table(pooled: Array, grades: list[str]) -> pl.DataFrame:
    rows = [
        (start, end, int(count), count / row.sum() if row.any() else None)
        for start, row in zip(grades[:-1], pooled, strict=True)
        for end, count in zip(grades, row, strict=True)
    ]
    return pl.DataFrame(rows, polars_schema("cycle_matrix"), orient="row")
