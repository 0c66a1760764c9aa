"""Text whose columns lie at fixed positions: aligned under a header, or of stated widths."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise

from .expected import Expected
from .layout import Row
from .words import SPACES

Span = tuple[int, int]
_WORD = re.compile(r"\S+")


def rows_of_widths(lines: Iterable[str], widths: Sequence[int]) -> Iterator[Row]:
    """A line that ends inside a number, or runs past the last field, is left whole: a misfit."""
    edges = [0, *accumulate(widths)]
    for line, text in enumerate(lines, start=1):
        text = text.rstrip(SPACES)
        cut_short = len(text) not in edges and text[-1].isdigit()
        if len(text) > edges[-1] or cut_short:
            yield line, [text]
        else:
            yield line, [text[start:end].strip(SPACES) for start, end in pairwise(edges)]


def aligned_spans(head: Sequence[str], expected: Expected) -> list[Span] | None:
    """Where each column lies, if blank gutters run down from a header and part all its names."""
    lines = [line.rstrip(SPACES) for line in head if line.strip(SPACES)]
    if not lines or any('"' in line for line in lines):
        return None
    first = max(range(len(lines)), key=lambda i: expected.matches(re.split(r"\s{2,}", lines[i])))
    header, *below = lines[first:]
    if "  " not in header.strip():
        return None
    # A footer that runs across the gutters must not close them.
    rows = [header, *(line for line in below if "  " in line.strip())]
    used = "".join(
        "x" if any(row[at : at + 1].strip() for row in rows) else " "
        for at in range(max(map(len, rows)))
    )
    spans: list[Span] = []
    for start, end in (word.span() for word in _WORD.finditer(used)):
        name = header[start:end].strip()
        if "  " in name:
            return None
        nothing_below = not any(row[start:end].strip() for row in rows[1:])
        if spans and (not name or (nothing_below and header[start - 2] != " ")):
            spans[-1] = spans[-1][0], end
        else:
            spans.append((start, end))
    return spans if len(spans) > 1 and len(rows) > len(below) / 2 else None


def aligned_rows(lines: Iterable[str], spans: Sequence[Span]) -> Iterator[Row]:
    """Each word goes to the column that it lies in. A line with one across two is left whole."""
    for line, text in enumerate(lines, start=1):
        cells, column = [""] * len(spans), 0
        for word in _WORD.finditer(text):
            inside = [i for i, (a, b) in enumerate(spans) if word.start() < b and word.end() > a]
            if len(inside) > 1:
                cells = [text.strip(SPACES)]
                break
            column = inside[0] if inside else column
            cells[column] = f"{cells[column]} {word[0]}".strip(SPACES)
        yield line, cells
