"""One pass over a text file's bytes: its encoding, and whether DuckDB can take it as it is."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...schemas.errors import InputError
from . import limits
from .sources import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\x9f\xa1-\xbf]|\xe2\x82\xac|\A\xef\xbb\xbf")
# Inside a word, these bytes are accents in DOS and Mac code pages but signs in Windows-1252.
_OTHER_CODE_PAGE = re.compile(rb"[A-Za-z][\x81-\x89\x8b\x8d\x8f\x90\xa1\xa2][A-Za-z\x8b\xc6\xe4]")


@dataclass(frozen=True)
class Bytes:
    """`lines` is the count up to the last that holds anything, given only for plain UTF-8.

    `assumed` says that nothing in the file marks its encoding.
    """

    encoding: str
    lines: int | None = None
    newline: str = "\n"
    assumed: bool = False


def examine(source: Source, fallback: str | None) -> Bytes:
    with source.path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return Bytes(encoding)
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
            return Bytes("utf-16-be" if even > odd else "utf-16-le")
        raise InputError(
            f"{source.name} is not text, nor a workbook or Parquet file. Save the table as CSV, "
            "or move this file out of the way."
        )
    try:
        return _as_utf8(source)
    except UnicodeDecodeError:
        if fallback is None:
            _require_windows_1252(source)
        return Bytes(fallback or "cp1252", assumed=True)


def long_line(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line}: longer than the limit of {limits.LINE_CHARACTERS:,} characters. "
        "The file has lost its line ends or has a quote that never closes; export it again."
    )


def _as_utf8(source: Source) -> Bytes:
    decoder = codecs.getincrementaldecoder("utf-8")()
    feeds = returns = pairs = 0
    regular, last = True, b""
    for last in _chunks(source.path):
        if not last.isascii() or decoder.getstate()[0]:
            decoder.decode(last)
        feeds += last.count(b"\n")
        if b"\r" in last:
            returns += last.count(b"\r")
            pairs += last.count(b"\r\n")
        elif b"\n" not in last and len(last) > 4 * limits.LINE_CHARACTERS:
            raise long_line(source.name, feeds + 1)
        # DuckDB would keep the quotes of a padded field, or of Excel's ="007", as text.
        padded = b'"' in last and (b' "' in last or b'" ' in last or b'="' in last)
        regular = regular and not padded and b"\0" not in last
    decoder.decode(b"", final=True)
    if not regular or (returns and not returns == pairs == feeds):
        return Bytes("utf-8-sig")
    closing = last[len(last.rstrip(b"\r\n")) :].count(b"\n")
    return Bytes("utf-8-sig", feeds - closing + 1, "\r\n" if returns else "\n")


def _require_windows_1252(source: Source) -> None:
    line = 1
    for chunk in _chunks(source.path):
        for pattern, problem in (
            (_UTF8_ACCENT, "mixes UTF-8 with another encoding. Export it again in one"),
            (_OTHER_CODE_PAGE, "is in neither UTF-8 nor Windows-1252. Save it as UTF-8"),
        ):
            if found := pattern.search(chunk):
                line += chunk.count(b"\n", 0, found.start())
                raise InputError(
                    f"{source.name}, line {line}: the file {problem}, or set [input] encoding "
                    '("cp850" for DOS, "mac-roman" for old Macs).'
                )
        line += chunk.count(b"\n")


def _chunks(path: Path) -> Iterator[bytes]:
    """Pieces that end where a line does, unless the line is far too long."""
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            yield chunk + file.readline(1 << 22)
