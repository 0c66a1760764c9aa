"""A text file's encoding, decided by all of its bytes."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...schemas.errors import InputError
from . import limits
from .sources import Source

UTF_8 = "utf-8-sig"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each pattern is held against a byte beyond ASCII, with the byte before it and the two after.
_UTF8_ACCENT = re.compile(rb"(?s).(\xc3[\x80-\x9f\xa1-\xbf].|\xe2\x82\xac|\xef\xbb\xbf)")
# Inside a word these are accents in DOS and Mac code pages, but signs in Windows-1252, or letters
# that no word has there.
_OTHER_CODE_PAGE = re.compile(
    rb"(?s)[A-Za-z][\x80-\x89\x8b\x8d\x8f\x90\xa1\xa2\xa3][A-Za-z\x8b\xc6\xc7\xe4\xe5]."
    rb"|[A-Z][\xb5\xb6\xb7][A-Z].|[a-z]\xc6[a-z].|[BDHJMSTVZ]\xc7O.|.\xb5[A-Z][A-Z]"
)


def find_encoding(source: Source, fallback: str | None) -> tuple[str, bool]:
    """The encoding, and whether it is assumed because nothing in the file marks it."""
    with source.path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, False
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
            return "utf-16-be" if even > odd else "utf-16-le", False
        raise InputError(
            f"{source.name} is not text, nor a workbook or Parquet file. Save the table as CSV, "
            "or move this file out of the way."
        )
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with source.path.open("rb", buffering=0) as file:
            block = np.empty(1 << 20, np.uint8)
            while size := file.readinto(block.data):
                if block[:size].max() > 127 or decoder.getstate()[0]:
                    decoder.decode(block[:size].tobytes())
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        if fallback is None:
            _require_windows_1252(source)
        return fallback or "cp1252", True
    return UTF_8, False


def long_line(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line}: longer than the limit of {limits.LINE_CHARACTERS:,} characters. "
        "The file has lost its line ends or has a quote that never closes; export it again."
    )


def _require_windows_1252(source: Source) -> None:
    line = 1
    for chunk in _chunks(source.path):
        padded = np.frombuffer(b"\n" + chunk + b"\n\n", np.uint8)
        around = padded[np.flatnonzero(padded > 127)[:, None] + np.arange(-1, 3)]
        windows = [window.tobytes() for window in np.unique(around.view(np.uint32))]
        for pattern, problem in (
            (_UTF8_ACCENT, "mixes UTF-8 with another encoding. Export it again in one"),
            (_OTHER_CODE_PAGE, "is in neither UTF-8 nor Windows-1252. Save it as UTF-8"),
        ):
            if found := [padded.tobytes().find(x) for x in windows if pattern.fullmatch(x)]:
                line += chunk.count(b"\n", 0, min(found))
                raise InputError(
                    f"{source.name}, line {line}: the file {problem}, or set [input] encoding "
                    '("cp850" for DOS, "mac-roman" for old Macs).'
                )
        line += int(np.count_nonzero(padded == 10)) - 3


def _chunks(path: Path) -> Iterator[bytes]:
    """Pieces that end where a line does, unless the line is far too long."""
    with path.open("rb") as file:
        while chunk := file.read(1 << 18):
            yield chunk + file.readline(1 << 18)
