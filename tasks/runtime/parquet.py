"""Parquet files of one schema put end to end, without decoding a value.

Polars and DuckDB would decode them. Pages hold no addresses, so they are copied, and only the
footer is written anew. That is Thrift in its compact protocol, numbered as in `parquet.thrift`.
"""

import io
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

from ...schemas.errors import CheckError

# By its number, each field's kind and value. A list is its items' kind, and the items.
Struct = dict[int, list[Any]]
_MAGIC = b"PAR1"
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST = range(1, 10)
_STRUCT = 12
_SCHEMA, _ROWS, _GROUPS = 2, 3, 4
_CHUNKS, _GROUP_START, _ORDINAL = 1, 5, 7
_CHUNK_START, _ABOUT, _PAGE_INDEXES = 2, 3, (4, 5, 6, 7)
_PAGE_STARTS = 9, 10, 11, 14


def concatenate(files: Sequence[Path], target: Path) -> None:
    footers: list[Struct] = []
    with target.open("wb") as joined:
        joined.write(_MAGIC)
        for path in files:
            with path.open("rb") as file:
                footer, end = _footer(file)
                footers.append(footer)
                if footer[_SCHEMA] != footers[0][_SCHEMA]:
                    raise CheckError(
                        f"The pieces of {target.stem} have different columns. This is a fault in "
                        "creditflow; please report it."
                    )
                shift = joined.tell() - file.seek(len(_MAGIC))
                shutil.copyfileobj(file, joined, 1 << 20)
            joined.truncate(joined.seek(shift + end))
            for group in footer[_GROUPS][1][1]:
                _move(group, shift)
        whole = footers[0] | {
            _ROWS: [_I64, sum(footer[_ROWS][1] for footer in footers)],
            _GROUPS: [_LIST, (_STRUCT, [x for footer in footers for x in footer[_GROUPS][1][1]])],
        }
        written = _written(_STRUCT, whole)
        joined.write(written + len(written).to_bytes(4, "little") + _MAGIC)


def _footer(file: BinaryIO) -> tuple[Struct, int]:
    """With the place where it starts."""
    end = file.seek(-8, io.SEEK_END)
    start = file.seek(end - int.from_bytes(file.read(4), "little"))
    return _read(io.BytesIO(file.read()), _STRUCT), start


def _move(group: Struct, shift: int) -> None:
    """The indexes of pages are optional, and do hold addresses, so they are left out."""
    group.pop(_ORDINAL, None)
    starts = [group.get(_GROUP_START)]
    for chunk in group[_CHUNKS][1][1]:
        starts += [chunk.get(_CHUNK_START), *map(chunk[_ABOUT][1].get, _PAGE_STARTS)]
        for number in _PAGE_INDEXES:
            chunk.pop(number, None)
    for start in starts:
        if start and start[1]:
            start[1] += shift


def _read(data: io.BytesIO, kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        return ((zigzag := _read_size(data)) >> 1) ^ -(zigzag & 1)
    if kind == _BINARY:
        return data.read(_read_size(data))
    if kind == _LIST:
        size, of = divmod(data.read(1)[0], 16)
        return of, [_read(data, of) for _ in range(_read_size(data) if size == 15 else size)]
    if kind != _STRUCT:
        return data.read({_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind])
    fields, number = {}, 0
    while head := data.read(1)[0]:
        step, of = divmod(head, 16)
        number = number + step if step else _read(data, _I16)
        fields[number] = [of, b"" if of in (_TRUE, _FALSE) else _read(data, of)]
    return fields


def _written(kind: int, value: Any) -> bytes:
    if kind in (_I16, _I32, _I64):
        return _size((value << 1) ^ (value >> 63))
    if kind == _BINARY:
        return _size(len(value)) + value
    if kind == _LIST:
        of, items = value
        head = bytes([16 * min(len(items), 15) + of]) + _size(len(items)) * (len(items) >= 15)
        return head + b"".join(_written(of, item) for item in items)
    if kind != _STRUCT:
        return value
    parts, last = [], 0
    for number, (of, own) in value.items():
        step, last = number - last, number
        head = bytes([16 * step + of]) if 0 < step < 16 else bytes([of]) + _written(_I16, number)
        parts += [head, _written(of, own)]
    return b"".join([*parts, b"\0"])


def _read_size(data: io.BytesIO) -> int:
    size = shift = 0
    while (byte := data.read(1)[0]) > 127:
        size, shift = size | (byte & 127) << shift, shift + 7
    return size | byte << shift


def _size(size: int) -> bytes:
    return bytes([size]) if size < 128 else bytes([size & 127 | 128]) + _size(size >> 7)
