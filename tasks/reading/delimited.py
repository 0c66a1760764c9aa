"""Delimited text as a stream of rows, whatever its delimiter and line ends."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from ...schemas.errors import InputError
from . import limits
from .encoding import long_line
from .expected import Expected
from .layout import Row
from .positions import aligned_rows, aligned_spans
from .sources import Source
from .words import SPACES

# On a tie the rarer character wins, since commas and spaces also occur inside values.
_DELIMITERS = ("\t", "|", ";", ",", "~", "^", "¦", " ")
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_WRAPPED = re.compile(r'"(?:[^",;\t|]|"")*[,;\t|](?:[^"]|"")*"[,;]*\s*')
_EXCEL_TEXT = re.compile(r'="(.*)"')

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))


def find_delimiter(source: Source, encoding: str, expected: Expected) -> str:
    """The delimiter that shows the most expected headers, or else the most rows of one width."""
    head = list(islice(text_lines(source, encoding), limits.HEAD_LINES))
    if head and (declared := _DECLARED.fullmatch(head[0])):
        return declared[1]

    def merit(delimiter: str) -> tuple[int, float]:
        rows = [_split(line, delimiter) for line in head if line.strip(SPACES)]
        rows = [cells[: limits.COLUMNS + 1] for cells in rows]
        known = max(map(expected.matches, rows), default=0)
        alike = max(Counter(len(cells) for cells in rows if len(cells) > 1).values(), default=0)
        if delimiter == " ":
            # "Operation ID" splits into two known words, so spaces must win clearly.
            return (known if known > 1 and alike > len(rows) / 2 else 0), alike / 2
        return (known + 2 if known > 1 else 0), alike

    text = "".join(head)
    best = max(_DELIMITERS, key=lambda delimiter: merit(delimiter) if delimiter in text else (0, 0))
    wrapped = [line for line in head if _WRAPPED.fullmatch(line)]
    if len(wrapped) > max(len(head) - 2, len(head) / 2):
        raise InputError(
            f"{source.name}: each line is in quotes as a whole, as Excel saves a CSV file that it "
            "opened into one column. Use the original file, or split the column and save it again."
        )
    return best


def text_rows(source: Source, encoding: str, delimiter: str, expected: Expected) -> Iterator[Row]:
    lines = text_lines(source, encoding)
    if delimiter == " ":
        head = list(islice(text_lines(source, encoding), limits.HEAD_LINES))
        spans = aligned_spans(head, expected)
        yield from aligned_rows(lines, spans) if spans else _spaced_rows(lines)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                _require_closed_quotes(source, line, cells, delimiter)
            if line > 1 or not _DECLARED.fullmatch(delimiter.join(cells)):
                yield line, [_bare(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise long_line(source.name, line) from None


def _bare(cell: str) -> str:
    cell = cell.strip(SPACES)
    if cell[:2] == '="' and (found := _EXCEL_TEXT.fullmatch(cell)):
        return found[1]
    return cell


def _spaced_rows(lines: Iterable[str]) -> Iterator[Row]:
    """A run of spaces is one delimiter, unless single spaces give the width of the row above."""
    width = 0
    for line, text in enumerate(lines, start=1):
        cells = _split(text, " ")
        if len(cells) < width:
            single = next(csv.reader([text.rstrip("\r\n")], delimiter=" "), [])
            cells = single if len(single) == width else cells
        width = len(cells) or width
        yield line, [_bare(cell) for cell in cells]


def _split(line: str, delimiter: str) -> list[str]:
    text = line.strip(SPACES) if delimiter == " " else line.rstrip("\r\n")
    return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])


def _require_closed_quotes(source: Source, line: int, cells: list[str], delimiter: str) -> None:
    """A quoted note may span lines, but one that holds whole rows has swallowed them."""
    for position, cell in enumerate(cells):
        pieces = cell.splitlines()
        if (
            len(pieces) > 1
            and cell.count(delimiter) >= max(len(cells) - 1, 1) * (len(pieces) - 1)
            and pieces[1].count(delimiter) >= position
        ):
            raise InputError(
                f"{source.name}, line {line}: a quote opens here and runs over the rows below. "
                "Close it, double it, or remove it."
            )


def text_lines(source: Source, encoding: str) -> Iterator[str]:
    line = 0
    try:
        with source.path.open(encoding=encoding, newline="") as file:
            while text := file.readline(limits.LINE_CHARACTERS + 1):
                line += 1
                if len(text) > limits.LINE_CHARACTERS:
                    raise long_line(source.name, line)
                if "\0" in text:
                    raise InputError(
                        f"{source.name}, line {line}: holds zero bytes, so the file is damaged. "
                        "Copy or export it again."
                    )
                yield text
    except UnicodeError:
        raise InputError(
            f"{source.name}, after line {line}: the text is not valid {encoding}. Save the file "
            "as UTF-8, or name its encoding in [input] encoding."
        ) from None
