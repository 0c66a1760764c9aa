"""The user's macro and forecast files, as one value for each variable and period of Z."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings.macro import BASE, OPTIMISTIC, PESSIMISTIC
from ..measures import Array

if TYPE_CHECKING:
    from ..reading.table import UserTable

LONGEST_GAP = 2
_PERIOD = (
    "period",
    "quarter",
    "month",
    "date",
    "year",
    "período",
    "trimestre",
    "mês",
    "data",
    "ano",
)
_YEAR, _QUARTER = r"^\d{4}$", r"(?i)^\d{4}\W?[qt][1-4]$|^[qt][1-4]|^[1-4][.ºo ]*[qt]"
_STANDARD = {name: name for name in (BASE, OPTIMISTIC, PESSIMISTIC)} | {
    "otimista": OPTIMISTIC,
    "optimista": OPTIMISTIC,
    "pessimista": PESSIMISTIC,
}


@dataclass(frozen=True)
class Dated:
    """Rows of a file. Each stands for the `step` calendar months that end with its month."""

    months: np.ndarray
    step: int
    values: dict[str, Array]

    def averaged(self, variable: str, ends: range) -> Array:
        """The variable's mean over each period, NaN where no row falls in it."""
        known = np.isfinite(self.values[variable])
        months, values = self.months[known], self.values[variable][known]
        order = np.lexsort((values, months))
        months, values = months[order], values[order]
        last = np.array(ends)[:, None]
        overlap = np.minimum(months, last) - np.maximum(months - self.step, last - ends.step)
        shared = overlap.clip(0)
        with np.errstate(invalid="ignore"):
            return (shared * values).sum(axis=1) / shared.sum(axis=1)

    def incomplete(self, variable: str, ends: range) -> np.ndarray:
        """The periods that have values for some months, but for fewer than the others do."""
        months = np.unique(self.months[np.isfinite(self.values[variable])])
        counts = np.diff(np.searchsorted(months, [ends[0] - ends.step, *ends], side="right"))
        return (counts > 0) & (counts < counts.max())


@dataclass(frozen=True)
class Forecast:
    """The scenarios of one forecast, and the month in which it was made, if the file says."""

    as_of: int | None
    scenarios: dict[str, Dated]


def read_history(
    table: "UserTable", *, variables: Sequence[str], period_months: int, last_month: int
) -> Dated:
    """The rows whose period had ended by `last_month`: later ones would be hindsight."""
    period = _period_header(table)
    others = [period, *remark_columns(table)]
    headers = [table.require(name) for name in variables] or [
        header for header in table.columns if header not in others
    ]
    if not headers:
        raise InputError(
            f"{table.name} needs a period column and a column for each macro variable."
        )
    values = {
        name: _numbers(table, header)
        for name, header in zip(variables or headers, headers, strict=True)
    }
    dated = _dated(table, period, np.ones(len(table), dtype=bool), values, period_months)
    if dated.step > period_months:
        raise InputError(
            f"{table.name} has one row every {dated.step} months, but Z has a period of "
            f"{period_months}. Give finer data, or set [macro] period_months = {dated.step}."
        )
    seen = dated.months <= last_month
    return Dated(dated.months[seen], dated.step, {name: x[seen] for name, x in values.items()})


def read_forecast(
    table: "UserTable", *, variables: Sequence[str], period_months: int, last_month: int
) -> Forecast:
    """The latest forecast made by `last_month`. It has no scenarios if there is none."""
    period = _period_header(table)
    # Headers match loosely, but `gdp` must not take the column of a variable called `GDP %`.
    headers = {
        name: header
        for name in variables
        if (header := table.find(name)) and (header == name or header not in variables)
    }
    if not headers:
        raise InputError(
            f"{table.name} has none of the macro variables. Name its columns as in the macro "
            f"file: {', '.join(variables)}."
        )
    values = {name: _numbers(table, header) for name, header in headers.items()}
    current, as_of = np.ones(len(table), dtype=bool), None
    if made_in := table.find("as_of"):
        made = _months(table, made_in)
        if not (made <= last_month).any():
            return Forecast(None, {})
        as_of = int(made[made <= last_month].max())
        current = made == as_of
    named_in = table.find("scenario", "cenário")
    written = table.text(named_in).fill_null(BASE).to_list() if named_in else [BASE] * len(table)
    names = np.array([_STANDARD.get(name.lower(), name) for name in written], dtype=object)
    return Forecast(
        as_of,
        {
            name: _dated(table, period, current & (names == name), values, period_months)
            for name in sorted(set(names[current]))
        },
    )


def remark_columns(table: "UserTable") -> list[str]:
    """Those with words and not one digit, such as a source or a country."""
    filled = {header: table.text(header).drop_nulls() for header in table.columns}
    return [name for name, x in filled.items() if len(x) and not x.str.contains(r"\d").any()]


def bridged(values: Array) -> Array:
    """Fill gaps of up to `LONGEST_GAP` periods with a straight line. Longer ones stay unknown."""
    known, filled = np.flatnonzero(np.isfinite(values)), values.copy()
    for start, end in pairwise(known):
        if 1 < end - start <= LONGEST_GAP + 1:
            filled[start:end] = np.linspace(values[start], values[end], end - start + 1)[:-1]
    return filled


def _period_header(table: "UserTable") -> str:
    return table.find(*_PERIOD) or table.columns[0]


def _numbers(table: "UserTable", header: str) -> Array:
    return table.numbers(header).cast(pl.Float64).to_numpy()


def _months(table: "UserTable", header: str) -> np.ndarray:
    table.refuse(table.text(header).is_null(), header, "is blank. Give every row a date")
    return table.months(header).to_numpy()


def _dated(
    table: "UserTable", period: str, rows: np.ndarray, values: dict[str, Array], period_months: int
) -> Dated:
    months = _months(table, period)
    written = table.text(period)
    step = _step(written.filter(pl.Series(rows)), np.unique(months[rows]), period_months)
    # Monthly data may have several days to a month.
    key = written if step == 1 else pl.Series(months)
    repeated = np.zeros(len(table), dtype=bool)
    repeated[rows] = ~key.filter(pl.Series(rows)).is_first_distinct().to_numpy()
    table.refuse(pl.Series(repeated), period, "repeats an earlier row's period; keep one of them")
    ends = months[rows] // step * step + step - 1
    return Dated(ends, step, {name: x[rows] for name, x in values.items()})


def _step(written: pl.Series, months: np.ndarray, period_months: int) -> int:
    """The months that a row stands for. Years and quarters say so themselves.

    Dates take the coarsest calendar in which they are about a period apart, and no two share one.
    """
    for step, pattern in ((12, _YEAR), (3, _QUARTER)):
        if written.str.contains(pattern).all():
            return step
    if len(months) < 2:
        return period_months
    usual = np.median(np.diff(months))
    return next(
        step
        for step in (12, 6, 3, 1)
        if usual >= step * 2 / 3 and len(np.unique(months // step)) == len(months)
    )
