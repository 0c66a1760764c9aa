"""Which sheets of a workbook hold the table. Those of one shape are read as one."""

from collections.abc import Iterator, Sequence
from itertools import islice

import polars as pl

from ...schemas.errors import InputError
from ...schemas.text import Text
from . import limits
from .cells import SHEET, Cells
from .dates import looks_like_date
from .expected import Expected
from .layout import Header, Row, batches_of, find_header
from .sources import Source
from .words import header_key, is_figure, plain, quoted
from .workbook import opened

_UNREAD = Text(
    "The sheet {title} has rows of figures, and was not read.",
    "A folha {title} tem linhas com valores, e não foi lida.",
)


def open_sheets(source: Source, wanted: str | int | None, expected: Expected) -> Cells:
    with opened(source) as (sheets, epoch):
        heads = {s.title: list(islice(s.rows(False), limits.HEAD_LINES)) for s in sheets}
    titles = list(heads)
    filled = [s.title for s in sheets if s.visible and any(cells for _, cells in heads[s.title])]
    named = [title for title in titles if plain(title) == plain(str(wanted or ""))]
    if isinstance(wanted, int) and 1 <= wanted <= len(titles):
        named = [titles[wanted - 1]]
    # The setting serves every workbook, so one with a single sheet need not match it.
    if wanted and not named and len(filled) > 1:
        raise _several(source, filled, f" and no sheet {wanted!r}")
    if not titles:
        raise InputError(f"{source.name} has no sheet of cells. Save the table on one.")
    headers = _of_one_shape(
        source, {t: heads[t] for t in named[:1] or filled or titles[:1]}, expected
    )

    def read(columns: Sequence[int]) -> Iterator[pl.DataFrame]:
        with opened(source) as (sheets, _):
            for place, sheet in enumerate(s for s in sheets if s.title in headers):
                for batch in batches_of(sheet.rows(True), headers[sheet.title], columns):
                    yield batch.with_columns(pl.col("line") + place * SHEET)

    read_titles = [title for title in titles if title in headers]
    form = f"sheet{'s' * (len(headers) > 1)} {', '.join(map(quoted, read_titles))}"
    if others := [title for title in titles if title not in headers]:
        form += f", and not {', '.join(map(quoted, others))}"
    cells = Cells(source.name, headers[read_titles[0]], read, form, sheets=read_titles, epoch=epoch)
    cells.formats = source.kind == "xlsx"
    cells.relied_on = {"sheet": wanted} if named else {}
    for title in [] if named else others:
        if title in filled and sum(_is_record(row) for _, row in heads[title]) > 1:
            cells.doubt(_UNREAD, title=quoted(title))
    return cells


def _of_one_shape(
    source: Source, heads: dict[str, list[Row]], expected: Expected
) -> dict[str, Header]:
    """Each sheet to read, with where its data starts. One may go on from another with no header."""
    fitting = [t for t, head in heads.items() if any(expected.matches(x) > 1 for _, x in head)]
    tables = fitting or [t for t, head in heads.items() if any(_is_record(x) for _, x in head)]
    first, *_ = tables or heads
    found = {first: find_header(source.name, heads[first], expected)}
    names = found[first].names
    for title in list(heads)[list(heads).index(first) + 1 :]:
        line, opening = next(row for row in heads[title] if row[1])
        widest = max(len(cells) for _, cells in heads[title])
        if _is_record(opening) and len(names) - 2 <= widest <= len(names) and title not in fitting:
            found[title] = Header(names, line - 1)
        elif title in tables:
            found[title] = find_header(f"{source.name}, {title}", heads[title], expected)
            if list(map(header_key, found[title].names)) != list(map(header_key, names)):
                raise _several(source, tables, ", whose columns differ")
    return found


def _is_record(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and any(is_figure(x) or looks_like_date(x) for x in cells if x)


def _several(source: Source, titles: Sequence[str], also: str) -> InputError:
    return InputError(
        f"{source.name} has the sheets {', '.join(map(quoted, titles))}{also}. "
        "Name one in [input] sheet."
    )
