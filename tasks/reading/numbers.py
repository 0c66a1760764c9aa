"""Columns of numbers: which decimal mark a column uses, and its values under that mark."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import polars as pl

from ...schemas.errors import InputError
from ..gathering import gathered
from .distinct import coded
from .evidence import decides
from .masks import marked
from .words import BLANKS, MERGED, PADDING, STORED, quoted

Kind = Literal["any", "whole", "money"]

_WITH_POINT = r"^-?((\d+|[1-9]\d{0,2}((,\d{3})+|( \d{3})+))(\.\d*)?|\.\d+)([eE][-+]?\d+)?$"
_WITH_COMMA = r"^-?((\d+|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+))(,\d*)?|,\d+)([eE][-+]?\d+)?$"
# Bare numbers in which the mark cannot group thousands. A column of these needs no closer look.
_ONE_MARK = {
    mark: rf"^-?(0[{mark}][0-9]+|[0-9]+([{mark}]([0-9]{{1,2}}|[0-9]{{4,}}))?)$" for mark in ".,"
}
_CURRENCY = r"(?i)R\$|US\$|[€$£]|EUR|USD|GBP|BRL|CVE|AOA|MZN|Kz|MT"
_CODES = {"R$": "BRL", "US$": "USD", "€": "EUR", "£": "GBP", "KZ": "AOA", "MT": "MZN"}
A_MONTH = r"(?i)\b(a\.? ?m|p\.? ?m|ao m[eê]s|mensal|monthly|a month)\b\.?"
_A_YEAR = r"(?i)\b(a\.? ?a|p\.? ?a|ao ano)\b\.?"
# These nearly always tell how a column is written, and spare trying each way on the rest.
_FIRST_ROWS = 100
_MANY_ROWS = 20_000


@dataclass(frozen=True)
class Evidence:
    """How many rows read only with a decimal point, only with a comma, or differently under each.

    `example` is the first line and cell of the last kind, and `fractional` says whether any such
    cell would have a fraction. `others` are no number at all.
    """

    points: int = 0
    commas: int = 0
    either: int = 0
    others: int = 0
    example: tuple[int, str] | None = None
    fractional: bool = False

    def __add__(self, later: "Evidence") -> "Evidence":
        counts = (
            getattr(self, k) + getattr(later, k) for k in ("points", "commas", "either", "others")
        )
        return Evidence(*counts, self.example or later.example, self.fractional or later.fractional)  # pyright: ignore

    @property
    def mark(self) -> str | None:
        if not decides(max(self.points, self.commas), self.either):
            return None
        return "." if self.points >= self.commas else ","


@dataclass(frozen=True)
class Numbers:
    """Each cell's number as written, so 45 for 45%. It is null if blank, or else `unread`.

    `signs` has the rows that say more: `at`, `percent`, `monthly`, `yearly` and `currency`.
    """

    values: pl.Series
    unread: pl.Series
    signs: pl.DataFrame

    def having(self, sign: str) -> pl.Series:
        return marked(len(self.values), self.signs["at"].filter(self.signs[sign]))


def weigh(cells: pl.Series, lines: pl.Series) -> Evidence:
    for mark, plain in _ONE_MARK.items():
        if cells.str.contains(plain).all():
            with_mark = int(cells.str.contains(mark, literal=True).sum())
            return Evidence(points=with_mark) if mark == "." else Evidence(commas=with_mark)
    counted = (
        pl.DataFrame({"cell": cells, "line": lines})
        .drop_nulls()
        .group_by("cell")
        .agg(pl.col("line").min(), rows=pl.len())
    )
    parts = _parts(counted).filter(~pl.col("blank") & ~pl.col("stored"))
    point, comma = pl.col("point").is_not_null(), pl.col("comma").is_not_null()
    differing = point & comma & (pl.col("point") != pl.col("comma"))
    either = parts.filter(differing).sort("line")
    counts = (point & ~comma, comma & ~point, differing, ~point & ~comma)
    return Evidence(
        *(int(parts.filter(kind)["rows"].sum()) for kind in counts),
        example=either.select("line", "cell").row(0) if len(either) else None,  # pyright: ignore
        fractional=not either["bare"].str.ends_with("000").all(),
    )


def decimal_mark(
    evidence: Evidence,
    *,
    where: Callable[[int], str],
    setting: str | None,
    siblings: Callable[[], Iterable[Evidence]],
    delimiter: str | None,
    kind: Kind = "any",
) -> tuple[str, str]:
    """The mark, and what decided it: the setting, else the column, else the columns beside it."""
    shown = {".": evidence.points, ",": evidence.commas}
    # One setting serves all of a bank's files, so it yields to a column that is plainly otherwise.
    foreign = evidence.mark and (not evidence.either or (delimiter == "," and evidence.points > 2))
    if setting and (shown[setting] or not foreign):
        return setting, "[input] decimal"
    if evidence.mark or not evidence.example:
        return evidence.mark or ".", "the column"
    line, cell = evidence.example
    thousands = "," if "." in cell else "."
    if kind == "whole" and evidence.fractional:
        return thousands, "the column"
    marks = {other.mark for other in siblings() if other.mark}
    marks |= {mark for mark, rows in shown.items() if rows}
    if delimiter == "," and "," not in cell and marks <= {"."}:
        return ".", "the delimiter"
    # Money has no three decimals, so another column is no reason to read it so.
    if len(marks) == 1 and not any(shown.values()) and (kind == "any" or thousands in marks):
        return marks.pop(), "the other columns"
    raise InputError(
        f"{where(line)}: {quoted(cell)} reads differently with a decimal point and a decimal "
        'comma, and too little else in the column decides. Set [input] decimal = "." or ",".'
    )


def read_numbers(cells: pl.Series, mark: Callable[[], str]) -> Numbers:
    """`mark` is asked for only if some cell needs it."""
    unread = marked(len(cells))
    if (values := _bare_numbers(cells, mark)) is not None:
        return Numbers(values, unread, _NO_SIGNS)
    stored = cells.str.starts_with(STORED)
    text = cells.str.strip_prefix(STORED) if stored.any() else cells
    values = text.cast(pl.Float64, strict=False)
    has_mark = any(
        (text[:rows].str.contains(".", literal=True) & ~stored[:rows]).any()
        or (
            values.null_count() > text.null_count()
            and text[:rows].str.contains(r"\d[,$]|,\d").any()
        )
        for rows in (_FIRST_ROWS, None)
    )
    chosen = mark() if has_mark else "."
    if chosen == ",":
        turned = text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
        usual = turned.cast(pl.Float64, strict=False)
        grouped = text.str.contains(".", literal=True)
        if grouped.any():
            usual = usual.set((grouped & ~text.str.contains(_WITH_COMMA)).fill_null(False), None)
        values = values.zip_with(stored.fill_null(False), usual)
    rest = (cells.is_not_null() & ~values.is_finite().fill_null(False)).arg_true()
    if rest.is_empty():
        return Numbers(values, unread, _NO_SIGNS)
    odd = pl.DataFrame({"at": rest, "cell": cells.gather(rest)})
    odd = odd.join(_parts(odd.select("cell").unique()), on="cell", maintain_order="left")
    value = pl.when(pl.col("stored") | (chosen == ".")).then("point").otherwise("comma")
    odd = odd.with_columns(value=pl.when(value.is_finite()).then(value))
    failed = odd.filter(pl.col("value").is_null() & ~pl.col("blank"))["at"]
    # Nothing is the same in every currency.
    odd = odd.with_columns(currency=pl.when(pl.col("value") != 0).then("currency"))
    signs = odd.filter(pl.col("value").is_not_null()).select(_NO_SIGNS.columns)
    return Numbers(values.scatter(odd["at"], odd["value"]), unread.scatter(failed, True), signs)


def hundredth(values: pl.Series) -> pl.Series:
    """Rounding makes 4.35% the very same float as 0.0435."""
    return (values / 100).round(14)


_NO_SIGNS = pl.DataFrame(
    schema={"at": pl.UInt32, "currency": pl.String}
    | dict.fromkeys(("percent", "monthly", "yearly"), pl.Boolean)
)


def _bare_numbers(cells: pl.Series, mark: Callable[[], str]) -> pl.Series | None:
    """The numbers of a column that has nothing else: no signs, groups or words. Else None."""

    def cast(texts: pl.Series, kind: type[pl.DataType] = pl.Float64) -> pl.Series | None:
        values = texts.cast(kind, strict=False)
        sound = values.null_count() == texts.null_count() and math.isfinite(values.sum())
        return values.cast(pl.Float64) if sound else None

    first = cells.head(_FIRST_ROWS)
    if cast(first, pl.Int64) is not None:
        return cast(cells, pl.Int64)
    if len(cells) > _MANY_ROWS and first.n_unique() < _FIRST_ROWS / 4:
        distinct, codes = coded(cells)
        if len(distinct) < _MANY_ROWS:
            values = _bare_numbers(distinct, mark)
            return None if values is None else gathered(values, codes)
    if cast(first) is not None and first.str.contains(".", literal=True).any() and mark() == ".":
        return cast(cells)
    pointless = first.str.contains(r"^-?\d+(,\d+)?$").all() and first.str.contains(",").any()
    if pointless and mark() == "," and not cells.str.contains(".", literal=True).any():
        return cast(cells.str.replace(",", ".", literal=True))
    return None


def _parts(cells: pl.DataFrame) -> pl.DataFrame:
    """Each `cell` taken apart: its signs, its `bare` number, and that under each decimal mark."""
    cell, bare = pl.col("cell"), pl.col("bare")
    spelt = cell.str.strip_chars(PADDING)
    cells = cells.with_columns(
        blank=spelt.str.to_lowercase().is_in(list(BLANKS)),
        stored=cell.str.starts_with(STORED),
        percent=cell.str.contains("%", literal=True),
        monthly=cell.str.contains(A_MONTH),
        yearly=cell.str.contains(_A_YEAR),
        # The escudo's sign stands between the units and the cents.
        bare=spelt.str.replace(r"(\d)\$(\d\d)$", "${1},${2} CVE")
        .str.replace_all(r"[−–]", "-")
        .str.replace_all(r"[\s\pZ'’]+", " "),
    )
    cells = cells.with_columns(
        currency=bare.str.extract(f"({_CURRENCY})").str.to_uppercase().replace(_CODES),
        bare=bare.str.replace_all(f"{_CURRENCY}|%|{A_MONTH}|{_A_YEAR}", "")
        .str.strip_chars()
        .str.replace(r"^\( ?(.*?) ?\)$|^([^-]*?) ?-$|^- +(.*)$", "-${1}${2}${3}")
        .str.strip_prefix("+"),
    )
    # An accounting format shows zero as a dash beside the currency. An amount in a merged cell
    # would count once for each row.
    cells = cells.with_columns(
        bare=pl.when((bare == "-") & pl.col("currency").is_not_null())
        .then(pl.lit("0"))
        .when(~cell.str.starts_with(MERGED))
        .then(bare)
    )
    return cells.with_columns(
        point=pl.when(bare.str.contains(_WITH_POINT))
        .then(bare.str.replace_all("[, ]", ""))
        .cast(pl.Float64, strict=False),
        comma=pl.when(bare.str.contains(_WITH_COMMA))
        .then(bare.str.replace_all("[. ]", "").str.replace(",", "."))
        .cast(pl.Float64, strict=False),
    )
