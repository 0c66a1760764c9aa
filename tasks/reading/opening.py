"""Opening a file of any kind as `Cells`."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

from ...schemas.settings import InputSettings
from . import limits
from .cells import Cells
from .chunks import text_batches
from .delimited import find_delimiter, text_lines, text_rows
from .encoding import find_encoding
from .expected import Expected
from .layout import Row, batches_of, find_header
from .positions import rows_of_widths
from .sources import Source
from .stored import open_parquet, open_sas


def open_cells(
    source: Source, options: InputSettings, expected: Expected, widths: Sequence[int] = ()
) -> Cells:
    """`widths` cut a text file by position, unless it shows a delimited header."""
    if source.kind == "parquet":
        return open_parquet(source)
    if source.kind == "sas":
        return open_sas(source, options.encoding)
    if source.kind != "text":
        from .sheets import open_sheets

        return open_sheets(source, options.sheet, expected)
    encoding, assumed = find_encoding(source, options.encoding)
    delimiter = options.delimiter or find_delimiter(source, encoding, expected)
    rows = partial(text_rows, source, encoding, delimiter, expected)
    head = list(islice(rows(), limits.HEAD_LINES))
    relied_on: dict[str, object] = {"encoding": encoding} if assumed else {}
    form = f"{encoding.removesuffix('-sig')} text"
    if widths and (delimiter == " " or all(expected.matches(cells) < 2 for _, cells in head)):

        def cut() -> Iterator[Row]:
            return rows_of_widths(text_lines(source, encoding), widths)

        found = find_header(source.name, list(islice(cut(), limits.HEAD_LINES)), expected)
        return Cells(
            source.name,
            found,
            lambda wanted: batches_of(cut(), found, wanted, " "),
            f"{form}, cut by [input] widths",
            " ",
            relied_on=relied_on | {"widths": list(widths)},
        )
    header = find_header(source.name, head, expected)
    read = partial(text_batches, source.path, encoding, delimiter, header, rows=rows)
    form = f"{form}, parted by {delimiter!r}"
    with source.path.open("rb") as file:
        file.seek(max(source.path.stat().st_size - 4, 0))
        ends_line = file.read().rstrip(b"\0").endswith((b"\n", b"\r", b"\x1a"))
    return Cells(
        source.name, header, read, form, delimiter, ends_line=ends_line, relied_on=relied_on
    )
