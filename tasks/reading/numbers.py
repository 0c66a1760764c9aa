"""Columns of numbers: which decimal mark the whole column uses, and the SQL that reads it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ...schemas.errors import InputError
from ..warehouse.session import Connection
from .words import BLANKS, quoted

_BLANK_LIST = ", ".join(f"'{blank}'" for blank in sorted(BLANKS))


@dataclass(frozen=True)
class Evidence:
    """How many cells read only with a decimal point, only with a comma, or with neither.

    `either` is the first line and cell that reads differently under the two, and `fractional`
    says whether any such cell would have a fraction. A `plain` column needs only a cast.
    """

    plain: bool = False
    points: int = 0
    commas: int = 0
    others: int = 0
    either: tuple[int, str] | None = None
    fractional: bool = False

    @property
    def mark(self) -> str | None:
        if self.points or self.commas:
            return "." if self.points >= self.commas else ","
        return None


def blank_sql(cell: str) -> str:
    return (
        f"({cell} is null or (strlen({cell}) < 16 and lower(unpadded({cell})) in ({_BLANK_LIST})))"
    )


def weigh(connection: Connection, cell: str, *, typed: bool = False) -> Evidence:
    """Look at every value of a column of `cells`."""
    uncast, dotted = connection.execute(
        f"""select count({cell}) - count(*) filter (
                isfinite(try_cast({cell} as double)) and not contains({cell}, '_')
            ), bool_or(contains({cell}, '.')) from cells"""
    ).fetchall()[0]
    if not uncast:
        if typed or not dotted:
            return Evidence(plain=True)
        if connection.execute(
            f"from cells where not has_decimal_comma(trim({cell})) limit 1"
        ).fetchall():
            return Evidence(plain=True, points=1)
    points, commas, others, either, fractional = connection.execute(
        f"""with bare as (
                select line, {cell} as cell, bare_number({cell}) as bare
                from cells where not {blank_sql(cell)}
            ), read as (
                select *, has_decimal_point(bare) as point, has_decimal_comma(bare) as comma,
                    point and comma and regexp_matches(bare, '[.,]') as either
                from bare
            )
            select count_if(point and not comma), count_if(comma and not point),
                count_if(not point and not comma), min((line, cell)) filter (either),
                bool_or(either and not ends_with(bare, '000'))
            from read"""
    ).fetchall()[0]
    return Evidence(False, points or 0, commas or 0, others or 0, either, bool(fractional))


def decimal_mark(
    evidence: Evidence,
    *,
    where: Callable[[int], str],
    setting: Callable[[], str | None],
    siblings: Callable[[], Iterable[Evidence]],
    delimiter: str | None,
    whole: bool = False,
) -> str:
    """The column's own mark; else the setting's; else that of the file's other columns."""
    if evidence.mark or not evidence.either:
        return evidence.mark or "."
    line, cell = evidence.either
    if whole and evidence.fractional:
        return "," if "." in cell else "."
    if mark := setting():
        return mark
    if len(marks := {other.mark for other in siblings() if other.mark}) == 1:
        return marks.pop()
    if delimiter == "," and "," not in cell and not marks:
        return "."
    raise InputError(
        f"{where(line)}: {quoted(cell)} reads differently with a decimal point and a decimal "
        'comma, and nothing else in the column decides. Set [input] decimal = "." or ",".'
    )


def number_sql(
    cell: str, evidence: Evidence, mark: str, kind: str = "double", percent: bool = False
) -> str:
    """SQL for the value, null where it is not a number. `percent` reads a bare 45 as 45%."""
    text = cell if evidence.plain else f"castable(bare_number({cell}), '{mark}')"
    value = f"try_cast({text} as {kind})"
    # Rounding makes 4.35% the very same float as 0.0435.
    hundredth = f"round({value} / 100, 14)" if kind == "double" else "null"
    if percent:
        return hundredth
    if evidence.plain:
        return value
    return f"(case when contains({cell}, '%') then {hundredth} else {value} end)"
