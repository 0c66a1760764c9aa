"""A minimal writer of SAS data sets, since no library that we depend on can write one.

It makes the 32-bit little-endian layout: a header, one page of metadata and one page of rows.
"""

import datetime as dt
import struct

_PAGE, _HEADER, _TEXT_WIDTH = 4096, 1024, 24
_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")


def sas7bdat(columns):
    """`columns` maps each name to its strings, floats or dates."""
    rows = [b"".join(map(_cell, row)) for row in zip(*columns.values(), strict=True)]
    header = _filled(
        _HEADER, {0: _MAGIC, 32: b"\x22", 35: b"\x22", 37: b"\x01", 39: b"1", 70: b"\x14"}
    )
    header[84:92], header[156:164] = b"SAS FILE", b"DATA    "
    # Made and changed in 2023, in seconds since 1960. Windows knows no time before 1970.
    header[164:180] = struct.pack("<dd", 2e9, 2e9)
    header[196:208] = struct.pack("<III", _HEADER, _PAGE, 2)
    header[216:232] = b"9.0401M0Linux   "
    data = _filled(_PAGE, {16: struct.pack("<HHH", 0x100, len(rows), 0), 24: b"".join(rows)})
    return bytes(header + _metadata(columns, len(rows[0]), len(rows)) + data)


def _metadata(columns, row_length, rows):
    names, attributes, formats, text, offset = b"", b"", [], bytes(28) + b"DATE", 0
    for name, values in columns.items():
        is_text = isinstance(values[0], str)
        names += struct.pack("<HHHH", 0, len(text), len(name), 0)
        text += name.encode().ljust(32)
        width = _TEXT_WIDTH if is_text else 8
        attributes += struct.pack("<IIHBB", offset, width, 4, 1 + is_text, 0)
        offset += width
        shape = struct.pack("<HHH", 0, 28, 4 * isinstance(values[0], dt.date))
        formats.append(_filled(64, {0: bytes.fromhex("fefbffff"), 34: shape}))
    sizes = {20: struct.pack("<II", row_length, rows), 60: struct.pack("<I", rows)}
    parts = [
        _filled(480, {0: b"\xf7" * 4} | sizes),
        b"\xf6" * 4 + struct.pack("<II", len(columns), 0),
        _listed("fdffffff", text[8:]),
        _listed("ffffffff", names),
        _listed("fcffffff", attributes),
        *formats,
    ]
    page, end = _filled(_PAGE, {16: struct.pack("<HHH", 0, len(parts), len(parts))}), _PAGE
    for index, part in enumerate(parts):
        end -= len(part)
        page[end : end + len(part)] = part
        page[24 + 12 * index : 36 + 12 * index] = struct.pack("<IIBBH", end, len(part), 0, 0, 0)
    return page


def _listed(signature, body):
    return bytes.fromhex(signature) + struct.pack("<HHI", len(body) + 8, 0, 0) + body + bytes(8)


def _filled(size, parts):
    block = bytearray(size)
    for offset, part in parts.items():
        block[offset : offset + len(part)] = part
    return block


def _cell(value):
    if isinstance(value, str):
        return value.encode().ljust(_TEXT_WIDTH)
    days = (value - dt.date(1960, 1, 1)).days if isinstance(value, dt.date) else value
    return struct.pack("<d", days)
