"""A user's column as an array of numbers, whether it holds numbers or text."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...schemas.errors import InputError
from ..measures import Array

Mask = NDArray[np.bool_]
Indexes = NDArray[np.intp]
Applications = pl.DataFrame | Mapping[str, pl.Series]


@dataclass(frozen=True)
class Column:
    """`values` are the numbers, or for text the positions in the sorted `levels`. NaN is blank."""

    values: Array
    levels: tuple[str, ...] | None = None

    def take(self, rows: Indexes) -> "Column":
        return Column(self.values[rows], self.levels)

    def as_categories(self) -> "Column":
        if self.levels is not None:
            return self
        blank = np.isnan(self.values)
        numbers = np.unique(self.values[~blank])
        positions = np.where(blank, np.nan, np.searchsorted(numbers, self.values))
        return Column(positions, tuple(written(number) for number in numbers.tolist()))


def series_of(applications: Applications) -> dict[str, pl.Series]:
    """Each column by name, as numbers or trimmed text with nulls for blanks.

    The series are renamed, because Polars reads a name such as `^a$` or `*` as a pattern.
    """
    given = applications.to_dict() if isinstance(applications, pl.DataFrame) else applications
    return {name: _plain(name, series.alias("value")) for name, series in given.items()}


def column_of(series: pl.Series) -> Column:
    if series.dtype.is_numeric():
        # Adding zero turns -0.0 into 0.0, so that equal numbers have equal bits.
        return Column(series.cast(pl.Float64).to_numpy() + 0.0)
    levels = series.drop_nulls().unique().sort()
    positions = series.cast(pl.Enum(levels)).to_physical().cast(pl.Float64)
    return Column(positions.to_numpy(), tuple(levels))


def written(number: float) -> str:
    """The shortest text that gives the number back: 12, not 12.0."""
    return repr(float(number) + 0.0).removesuffix(".0")


def find(name: str, headers: Iterable[str]) -> str | None:
    """The header that a name stands for, ignoring case, spacing and accents if it must."""
    headers = list(headers)
    alike = [header for header in headers if _folded(header) == _folded(name)]
    return name if name in headers else alike[0] if len(alike) == 1 else None


def require(name: str, headers: Iterable[str], purpose: str) -> str:
    headers = list(headers)
    if (header := find(name, headers)) is not None:
        return header
    close = difflib.get_close_matches(name, headers, n=1)
    remedy = f"Did you mean {close[0]!r}?" if close else f"The columns are: {', '.join(headers)}."
    raise InputError(f"The applications have no column {name!r}, {purpose}. {remedy}")


def _folded(name: str) -> str:
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[\s_]+", "", bare).casefold()


def _plain(name: str, series: pl.Series) -> pl.Series:
    if series.dtype.is_float():
        if series.is_infinite().any():
            raise InputError(f"Column {name!r} holds an infinite number. Correct it or blank it.")
        return series.fill_nan(None)
    if series.dtype.is_numeric():
        return series
    if series.dtype.is_nested() or series.dtype in (pl.Object, pl.Duration):
        raise InputError(f"Column {name!r} holds neither numbers nor text. Convert it or drop it.")
    return series.cast(pl.String).str.strip_chars().replace("", None)
