"""The work of the `z_factor` stage: count each period's migrations and estimate Z."""

from dataclasses import replace

import numpy as np
import polars as pl

from ...schemas.months import month_name
from ...schemas.tables import polars_schema
from ...schemas.text import Text
from ..measures import Array
from ..ratings.calendar import observations
from ..ratings.counts import period_counts
from ..run import Note, Output, Run, Skipped, Tables
from ..warehouse.book import Book
from . import wording
from .factor import Cycle, estimate_cycle
from .shortfall import TooLittleData

_TOO_NOISY = 0.25


def factor(run: Run, *, scale: Tables) -> Output:
    months = run.settings.macro.period_months
    book = _to_calendar_end(run.book, months)
    ends = observations(book.months, months)[1:]
    grades = scale["rating_scale"].sort("rank")["grade"].to_list()
    moves = np.zeros((len(ends), len(grades) - 1, len(grades)))
    if ends:
        stayers = period_counts(book, scale, months=months).drop_nulls("to_rank")
        period, start, end, obligors = (
            stayers[name].to_numpy() for name in ("period", "from_rank", "to_rank", "obligors")
        )
        moves[(period - ends[0]) // months, start - 1, end - 1] = obligors
    try:
        cycle = estimate_cycle(moves, rho=run.settings.macro.rho)
    except TooLittleData as shortfall:
        raise Skipped(shortfall.reason) from None
    window = [(ends[0], ends[-1], months, run.book.last_month)]
    tables = {
        "z_factor": _z_table(cycle, moves, ends),
        "cycle_matrix": _matrix_table(cycle.pooled, grades),
        "cycle_window": pl.DataFrame(window, polars_schema("cycle_window"), orient="row"),
    }
    return Output(tables, _findings(cycle, tables["z_factor"]))


def stored_cycle(tables: Tables) -> tuple[Cycle, list[str]]:
    """The cycle that this stage's tables hold, and its performing grades."""
    z, matrix = tables["z_factor"], tables["cycle_matrix"]
    grades = matrix["from_grade"].unique(maintain_order=True).to_list()
    pooled = matrix["obligors"].to_numpy().reshape(len(grades), -1).astype(float)
    return Cycle(z["z"].to_numpy(), z["std_error"].to_numpy(), z["rho"][0], pooled), grades


def _to_calendar_end(book: Book, months: int) -> Book:
    """Macro data comes by calendar quarter, so a quarter still open has no Z yet.

    A book that is only ever delivered off the calendar keeps its own periods.
    """
    end = book.last_month - (book.last_month + 1) % months
    if end not in book.months:
        return book
    return replace(book, months=tuple(month for month in book.months if month <= end))


def _z_table(cycle: Cycle, moves: Array, ends: range) -> pl.DataFrame:
    obligors = moves.sum(axis=(1, 2)).astype(int)
    reasons = [
        None if np.isfinite(z) else (wording.UNBOUNDED if seen else wording.NOBODY).en
        for z, seen in zip(cycle.z, obligors, strict=True)
    ]
    columns = [
        [month_name(end) for end in ends],
        cycle.z,
        [cycle.rho] * len(ends),
        cycle.std_error,
        obligors,
        moves[:, :, -1].sum(axis=1).astype(int),
        reasons,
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


def _findings(cycle: Cycle, table: pl.DataFrame) -> list[Note]:
    notes = []
    if missing := table.filter(pl.col("z").is_null())["period"].to_list():
        listed = wording.first_few(missing)
        notes.append(Note("warning", _NO_Z.format(count=len(missing), periods=listed)))
    noise = np.nanmean(cycle.std_error**2) / max(np.nanvar(cycle.z, ddof=1), 1e-300)
    if noise > _TOO_NOISY:
        notes.append(Note("warning", _NOISY.format(share=min(noise, 1))))
    return notes


_NO_Z = Text(
    "Periods with no finite Z, left out of rho and of the macro model: {count} ({periods}).",
    "Períodos sem Z finito, excluídos de rho e do modelo macro: {count} ({periods}).",
)
_NOISY = Text(
    "Sampling error makes up about {share:.0%} of the variance of Z, so Z overstates the cycle, "
    "as does a rho solved from it. A longer [macro] period_months lessens this.",
    "O erro de amostragem explica cerca de {share:.0%} da variância de Z, pelo que Z sobrestima o "
    "ciclo, tal como um rho obtido a partir dele. Um [macro] period_months mais longo atenua-o.",
)
