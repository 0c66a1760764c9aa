"""Regular delimited text read by Polars, a chunk at a time, with each row's line number."""

import codecs
import csv
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import dropwhile
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from . import limits
from .encoding import UTF_8
from .layout import Header, Row, batches_of
from .words import SPACES

# Each call costs milliseconds. A larger chunk would get fresh memory from the system every time.
_CHUNK = 10 << 20
# A batch ends at either of these.
_CHUNKS_A_BATCH, _ROWS_A_BATCH = 7, 500_000
_BYTES_IN_CACHE = 1 << 19
_FEED, _RETURN, _QUOTE = b'\n\r"'


def text_batches(
    path: Path,
    encoding: str,
    delimiter: str,
    header: Header,
    wanted: Sequence[int],
    rows: Callable[[], Iterator[Row]],
) -> Iterator[pl.DataFrame]:
    """From the first chunk that is not regular, `rows` reads the rest, slowly and with care."""
    done, frames, regular = 0, [], delimiter.isascii() and delimiter != " "
    plain = True
    for chunk in _chunks(path, encoding) if regular else ():
        read = plain and _plain_batch(chunk, delimiter, header, wanted, done)
        plain = bool(read)
        if not (read := read or _batch(chunk, delimiter, header, wanted, done)):
            regular = False
            break
        if len(frames) == _CHUNKS_A_BATCH or sum(map(len, frames)) >= _ROWS_A_BATCH:
            yield pl.concat(frames)
            frames = []
        frames.append(read[0])
        done = read[1]
    if frames:
        yield pl.concat(frames)
    if regular:
        return
    rest = dropwhile(lambda row: row[0] <= done, rows())
    yield from batches_of(rest, header, wanted, delimiter)


def _chunks(path: Path, encoding: str) -> Iterator[bytes]:
    """Whole lines as UTF-8. An empty chunk stands for text that cannot be given so."""
    with path.open("rb") as file:
        decoder = None if encoding == UTF_8 else codecs.getincrementaldecoder(encoding)()
        rest = b""
        while more := file.read(_to_a_line_end(file)):
            try:
                more = decoder.decode(more, not file.peek(1)).encode() if decoder else more
            except UnicodeError:
                yield b""
                return
            if end := more.rfind(b"\n") + 1:
                yield b"".join([rest, memoryview(more)[:end]]) if rest else more[:end]
                rest = b""
            if len(rest := rest + more[end:]) > limits.LINE_CHARACTERS:
                yield b""
                return
        if rest:
            yield rest + b"\n"


def _to_a_line_end(file: BinaryIO) -> int:
    """The size of a chunk that ends where a line does, and so needs no copy."""
    start = file.tell()
    file.seek(start + _CHUNK)
    size = _CHUNK + len(file.readline(limits.LINE_CHARACTERS))
    file.seek(start)
    return size


def _plain_batch(
    chunk: bytes, delimiter: str, header: Header, wanted: Sequence[int], done: int
) -> tuple[pl.DataFrame, int] | None:
    """As `_batch`, for a chunk with no quotes in which every row fills the header's last column.

    No row is then short or empty. Polars refuses a long one only if it reads every column.
    """
    last, start = len(header.names) - 1, 0
    for _ in range(above := max(header.line - done, 0)):
        start = chunk.find(b"\n", start) + 1 or len(chunk)
    if not 0 < last >= max(*wanted, header.needed - 1) or start == len(chunk):
        return None
    if not _is_plain(chunk):
        return None
    signs, columns = np.frombuffer(chunk, np.uint8), sorted({*wanted, last})
    try:
        frame = _parsed(chunk, delimiter, last + 1, columns, quoted=False, above=above)
    except pl.exceptions.PolarsError:
        return None
    if frame[f"c{last}"].has_nulls() or (
        len(columns) <= last and _count(signs[start:], ord(delimiter)) != len(frame) * last
    ):
        return None
    first = max(header.line, done) + 1
    cells = [frame[f"c{column}"] for column in wanted]
    return _numbered(np.arange(first, first + len(frame)), cells), first + len(frame) - 1


def _is_plain(chunk: bytes) -> bool:
    """Whether it has no quote, zero byte, overlong line or bare return.

    Each stretch is searched for all of them while it is in the processor's cache.
    """
    signs, stride = np.frombuffer(chunk, np.uint8), limits.LINE_CHARACTERS // 2
    for at in range(0, len(chunk), stride):
        quote, zero, feed, returned = (chunk.find(x, at, at + stride) >= 0 for x in b'"\0\n\r')
        if quote or zero or not feed or (returned and _has_bare_return(signs[at:][: stride + 1])):
            return False
    return True


def _count(signs: np.ndarray, sign: int) -> int:
    blocks = (signs[at : at + _BYTES_IN_CACHE] for at in range(0, len(signs), _BYTES_IN_CACHE))
    return sum(int(np.count_nonzero(block == sign)) for block in blocks)


def _has_bare_return(signs: np.ndarray) -> bool:
    return bool(((signs[:-1] == _RETURN) & (signs[1:] != _FEED)).any())


def _parsed(
    chunk: bytes, delimiter: str, width: int, columns: list[int], *, quoted: bool, above: int = 0
) -> pl.DataFrame:
    return pl.read_csv(
        chunk,
        has_header=False,
        skip_lines=above,
        separator=delimiter,
        quote_char='"' if quoted else None,
        schema={f"c{column}": pl.String for column in range(width)},
        columns=columns,
    )


def _numbered(lines: np.ndarray, cells: list[pl.Series]) -> pl.DataFrame:
    misfit = _no_misfits(1 << len(lines).bit_length()).head(len(lines))
    return pl.DataFrame([pl.Series("line", lines.astype(np.int64, copy=False)), *cells, misfit])


@lru_cache(maxsize=4)
def _no_misfits(rows: int) -> pl.Series:
    return pl.Series("misfit", dtype=pl.String).clear(rows)


def _batch(
    chunk: bytes, delimiter: str, header: Header, wanted: Sequence[int], done: int
) -> tuple[pl.DataFrame, int] | None:
    """The chunk's rows below the header and its last line, or None unless it is regular."""
    if not chunk or b"\0" in chunk:
        return None
    signs = np.frombuffer(chunk, np.uint8)
    ends = np.flatnonzero(signs == _FEED)
    if b"\r" in chunk and _has_bare_return(signs):
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    above = max(header.line - done, 0)
    if above >= len(ends) or (ends - starts).max() > limits.LINE_CHARACTERS:
        return None
    if above:
        chunk, signs = chunk[starts[above] :], signs[starts[above] :]
        starts, ends = starts[above:] - starts[above], ends[above:] - starts[above]
    lines = np.arange(len(ends)) + done + above + 1
    last, quoted = int(lines[-1]), b'"' in chunk
    parting = signs == ord(delimiter)
    if quoted:
        if not _quotes_are_regular(signs, ends, ord(delimiter)):
            return None
        parting &= ~np.logical_xor.accumulate(signs == _QUOTE)
    kind = np.uint8 if (ends - starts).max() < 256 else np.uint32
    fields = np.add.reduceat(parting.view(np.uint8), starts, dtype=kind).astype(np.int32) + 1
    usual = max(int(np.bincount(fields).argmax()), header.needed, max(wanted) + 1)
    odd = np.flatnonzero((fields != usual) | (ends - starts <= 1))
    texts = (chunk[starts[i] : ends[i]].decode() for i in odd)
    split = csv.reader(texts, delimiter=delimiter)
    cells = ([cell.strip(SPACES) for cell in row] for row in split)
    parts = list(
        batches_of(zip(lines[odd].tolist(), cells, strict=True), header, wanted, delimiter)
    )
    if len(odd) < len(lines):
        if len(odd):
            kept = zip([0, *(ends[odd] + 1)], [*starts[odd], len(chunk)], strict=True)
            chunk, lines = b"".join(chunk[a:b] for a, b in kept), np.delete(lines, odd)
        beyond = list(range(len(header.names), usual))
        frame = _parsed(chunk, delimiter, usual, [*wanted, *beyond], quoted=quoted)
        if len(frame) != len(lines) or any(frame[f"c{column}"].count() for column in beyond):
            return None
        read = [frame[f"c{column}"] for column in wanted]
        read = [cells.replace("", None) for cells in read] if quoted else read
        parts.append(_numbered(lines, read))
    return parts[0] if len(parts) == 1 else pl.concat(parts).sort("line"), last


def _quotes_are_regular(signs: np.ndarray, ends: np.ndarray, delimiter: int) -> bool:
    """Whether each quote opens a field, closes one or is doubled, and none holds a line's end."""
    quotes = np.flatnonzero(signs == _QUOTE)
    edges = [delimiter, _FEED, _RETURN, _QUOTE]
    return bool(
        not (np.searchsorted(quotes, ends) % 2).any()
        and np.isin(signs[quotes[::2] - 1], edges).all()
        and np.isin(signs[quotes[1::2] + 1], edges).all()
    )
