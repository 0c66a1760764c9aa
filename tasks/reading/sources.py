"""Finding the tables in a file by its first bytes, and unpacking gzip and zip within limits."""

import gzip
import re
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Literal

from ...schemas.errors import InputError
from . import limits

Kind = Literal["text", "parquet", "xlsx", "workbook", "sas", "gzip", "zip"]

_SAS_MAGIC = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_STRICT = b"purl.oclc.org/ooxml"
_UNREADABLE = {
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_MARKUP = re.compile(
    rb"(?is)(\xef\xbb\xbf)?\s*(<(\?xml|!doctype|html|table|meta|head)|mime-version:)"
)
_PAPERWORK = re.compile(
    r"(?i)(read[-_ ]?me|leia[-_ ]?me|licen[cs]e|licença)(\.(txt|md|pdf|docx?))?"
)


@dataclass(frozen=True)
class Source:
    """One table. `name` is the user's name for it, and `path` where its plain bytes are."""

    name: str
    path: Path
    kind: Kind


def is_clutter(name: str) -> bool:
    """Hidden files, locks, read-mes, and what Spark, a desktop or an unfinished copy leaves."""
    return (
        name.startswith((".", "~$", "__MACOSX", "_SUCCESS", "_committed_", "_started_"))
        or name.lower()
        in ("thumbs.db", "desktop.ini", "_metadata", "_common_metadata", "_temporary")
        or name.lower().endswith((".tmp", ".part", ".filepart", ".partial", ".crdownload", ".lck"))
        or bool(_PAPERWORK.fullmatch(name))
    )


def sources(path: Path, name: str, scratch: Path) -> Iterator[Source]:
    """Each table in a file. What was unpacked for one is removed before the next."""
    try:
        room = max(limits.ARCHIVE_FREE_BYTES, limits.ARCHIVE_RATIO * path.stat().st_size)
        kind = _kind(path, name)
        if kind == "gzip":
            with gzip.open(path) as packed:
                yield from _unpacked(packed, name, scratch, room)  # pyright: ignore[reportArgumentType]
        elif kind == "zip":
            with zipfile.ZipFile(path) as archive:
                for member in _members(archive, name, room):
                    with archive.open(member) as packed:
                        yield from _unpacked(packed, f"{name}/{member.filename}", scratch, room)
        else:
            yield Source(name, path, kind)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name} is damaged or was cut short ({error}). Copy or export it again."
        ) from None
    except NotImplementedError:
        raise InputError(f"{name} is packed in a way that cannot be read. Unpack it.") from None


def _kind(path: Path, name: str) -> Kind:
    with path.open("rb") as file:
        start = file.read(256)
    if start.startswith(b"PAR1"):
        return "parquet"
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    if start[12:32] == _SAS_MAGIC:
        return "sas"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_kind(path, name)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        if path.stat().st_size > limits.OTHER_WORKBOOK_BYTES:
            raise _too_large(name)
        return "workbook"
    if _MARKUP.match(start.replace(b"\0", b"").lstrip(b"\xff\xfe")):
        raise _unreadable(name, "a web page or XML, whatever its name says")
    for magic, what in _UNREADABLE.items():
        if start.startswith(magic):
            raise _unreadable(name, what)
    return "text"


def _zip_kind(path: Path, name: str) -> Kind:
    with zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
        strict = "xl/workbook.xml" in sizes and _STRICT in archive.open("xl/workbook.xml").read(
            4096
        )
    if strict or "xl/workbook.bin" in sizes or {"mimetype", "content.xml"} <= sizes.keys():
        if sum(sizes.values()) > limits.OTHER_WORKBOOK_BYTES:
            raise _too_large(name)
        return "workbook"
    if "xl/workbook.xml" in sizes:
        room = max(limits.ARCHIVE_FREE_BYTES, limits.ARCHIVE_RATIO * path.stat().st_size)
        held = [size for part, size in sizes.items() if not part.startswith("xl/worksheets/")]
        if sum(sizes.values()) > room or max(held) > limits.WORKBOOK_STRINGS_BYTES:
            raise _too_large(name)
        return "xlsx"
    if "mimetype" in sizes or "[Content_Types].xml" in sizes:
        raise _unreadable(name, "an office document other than a workbook")
    return "zip"


def _members(archive: zipfile.ZipFile, name: str, room: int) -> list[zipfile.ZipInfo]:
    members = [
        member
        for member in archive.infolist()
        if not member.is_dir() and not any(map(is_clutter, PurePosixPath(member.filename).parts))
    ]
    if not members:
        raise InputError(f"{name} holds no file. Pack the extract again.")
    if len(members) > limits.ARCHIVE_MEMBERS or sum(m.file_size for m in members) > room:
        raise _too_large(name)
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} has a password. Unpack it and give the files in it.")
    return sorted(members, key=lambda member: member.filename)


def _unpacked(packed: IO[bytes], name: str, scratch: Path, room: int) -> Iterator[Source]:
    # A member's own name never becomes a path.
    target = scratch / uuid.uuid4().hex
    with target.open("wb") as file:
        while chunk := packed.read(1 << 20):
            if file.tell() + len(chunk) > room:
                raise _too_large(name)
            file.write(chunk)
    kind = _kind(target, name)
    if kind in ("gzip", "zip"):
        raise InputError(f"{name} is an archive inside an archive. Unpack the outer one.")
    yield Source(name, target, kind)
    target.unlink()


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} unpacks to more than the limits allow ({limits.ARCHIVE_RATIO} times its size, "
        f"{limits.ARCHIVE_MEMBERS:,} files, or {limits.WORKBOOK_STRINGS_BYTES >> 20} MB of a "
        "workbook's text). If it is a real extract, unpack it or save it as CSV."
    )


def _unreadable(name: str, what: str) -> InputError:
    return InputError(
        f"{name} is {what}, which cannot be read. Save the table as CSV, .xlsx or Parquet, "
        "and move this file out of the way."
    )
