"""The work of the `ecl` stage: this cut-off's losses, and their change from the preceding one."""

import polars as pl

from ...schemas.months import month_name
from ...schemas.text import Text, term
from ..runtime.dag import Earlier
from ..runtime.handover import Note
from ..warehouse.session import Connection, fetch
from .flags import spelled
from .measure import Basis

_SOURCES = {
    -1: term("default", "incumprimento").en,
    0: term("curves", "curvas").en,
    1: term("scenarios", "cenários").en,
}


def _preceding(earlier: Earlier) -> tuple[Basis | None, list[Note]]:
    """A fault of an earlier month costs the comparison, never this month's provision."""
    if earlier.month is None:
        return None, [Note("info", _FIRST_MONTH)]
    if earlier.error:
        words = _NO_COMPARISON.format(month=month_name(earlier.month), error=earlier.error)
        return None, [Note("warning", words)]
    return Basis(earlier.month, *map(earlier.tables, ("scale", "scenarios", "curves"))), []


def _operations(connection: Connection, basis: Basis) -> pl.DataFrame:
    coded = fetch(connection, "sql/ecl/operations.sql", with_scenarios=basis.scenarios is not None)
    grades = dict(enumerate(basis.grades, start=1))
    flags = {flags: spelled(flags) for flags in coded["flags"].unique()}
    return coded.with_columns(
        pl.col("grade", "first_grade").replace_strict(grades, default=None, return_dtype=pl.String),
        pl.col("pd_source").replace_strict(_SOURCES, return_dtype=pl.String),
        pl.col("flags").replace_strict(flags, return_dtype=pl.String),
    )


_FIRST_MONTH = Text(
    "There is no earlier month to compare the expected loss with.",
    "Não há um mês anterior com que comparar a perda esperada.",
)
_NO_COMPARISON = Text(
    "The change since {month} is not shown, because that month cannot be measured: {error}",
    "A variação desde {month} não é mostrada, porque esse mês não pode ser medido: {error}",
)
