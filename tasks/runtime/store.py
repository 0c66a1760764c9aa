"""The store of stage results: one folder for each stage and key, there whole or not at all."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ...schemas.errors import Skipped
from ...schemas.text import Text
from .handover import Note, Output
from .hashes import content_hash
from .parquet import concatenate
from .versions import code_version
from .workspace import private_folder, staged

if TYPE_CHECKING:
    import polars as pl

Outcome = Literal["computed", "reused", "skipped", "failed", "blocked"]
_INDEX = "result.json"
_KEPT_FOR_EACH_STAGE = 24


@dataclass(frozen=True)
class Result:
    """What a stage left. It is small, so it passes between Prefect tasks; tables stay on disk.

    `hashes` covers every file in `folder`, `published` names those that go into the run, and
    `reason` says why it was skipped or failed.
    """

    stage: str
    outcome: Outcome
    folder: Path | None = None
    hashes: Mapping[str, str] = field(default_factory=dict)
    published: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    reason: Text | None = None
    seconds: float = 0.0

    def path(self, name: str) -> Path:
        assert self.folder is not None
        return self.folder / name

    def opened(self) -> "StoredTables | None":
        return None if self.reason else StoredTables(self)


class StoredTables(Mapping[str, "pl.DataFrame"]):
    """The tables of some results by name, each read when first asked for."""

    def __init__(self, *results: Result) -> None:
        self._paths = {
            Path(name).stem: result.path(name)
            for result in results
            for name in result.hashes
            if name.endswith(".parquet")
        }
        self._frames: dict[str, pl.DataFrame] = {}

    def __getitem__(self, name: str) -> "pl.DataFrame":
        import polars as pl

        if name not in self._frames:
            self._frames[name] = pl.read_parquet(self._paths[name], glob=False)
        return self._frames[name]

    def path(self, name: str) -> Path:
        return self._paths[name]

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def result_key(stage: str, depends_on: Mapping[str, Any]) -> str:
    described = json.dumps([stage, code_version(), depends_on])
    return hashlib.sha256(described.encode()).hexdigest()[:32]


def find_result(workspace: Path, stage: str, key: str) -> Result | None:
    """The stored result, unless any part of it has been deleted or altered."""
    folder = private_folder(workspace, "results") / stage / key
    try:
        result = _read(stage, folder, "reused")
        if any(content_hash(folder / name) != held for name, held in result.hashes.items()):
            return None
        if result.outcome == "failed":
            return None
    except (OSError, ValueError, KeyError, TypeError):
        return None
    os.utime(folder)
    return result


def store_result(workspace: Path, stage: str, key: str, ended: Output | Skipped) -> Result:
    """Check each table against its schema, and keep the output under its key."""
    from ...schemas.tables import check, is_published

    folder = private_folder(workspace, "results") / stage / key
    output = Output({}) if isinstance(ended, Skipped) else ended
    shutil.rmtree(folder, ignore_errors=True)
    with staged(workspace, folder, checked=True) as draft:
        for name, frame in output.tables.items():
            check(name, frame).rechunk().write_parquet(draft / f"{name}.parquet")
        for name, paths in output.pieces.items():
            # Each piece was checked where it was made, and no two share an operation.
            concatenate(paths, draft / f"{name}.parquet")
            for path in paths:
                path.unlink()
        for name, table in output.copies.items():
            _linked(table.path, draft / f"{name}.parquet")
        for name, content in output.files.items():
            (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)
        tables = [
            f"{name}.parquet" for name in (*output.tables, *output.pieces) if is_published(name)
        ]
        index = {
            "hashes": {path.name: content_hash(path) for path in sorted(draft.iterdir())},
            "published": [*tables, *(name for name in output.files if not name.startswith("_"))],
            "reason": vars(ended.reason) if isinstance(ended, Skipped) else None,
            "fault": output.fault and vars(output.fault),
            "notes": [[x.level, x.text.en, x.text.pt, x.details()] for x in output.notes],
        }
        (draft / _INDEX).write_text(json.dumps(index), encoding="utf-8")
    by_use = sorted(
        folder.parent.iterdir(), key=lambda kept: (kept == folder, kept.stat().st_mtime)
    )
    for unused in by_use[:-_KEPT_FOR_EACH_STAGE]:
        shutil.rmtree(unused, ignore_errors=True)
    return _read(stage, folder, "computed")


def _linked(source: Path, target: Path) -> None:
    """Nothing stored is ever written to, so two results can share a file where the disk allows."""
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)


def _read(stage: str, folder: Path, outcome: Outcome) -> Result:
    index = json.loads((folder / _INDEX).read_text(encoding="utf-8"))
    if index["reason"]:
        return Result(stage, "skipped", reason=Text(**index["reason"]))
    notes = tuple(Note.restored(*stored) for stored in index["notes"])
    fault = index["fault"] and Text(**index["fault"])
    published = tuple(index["published"])
    return Result(
        stage, "failed" if fault else outcome, folder, index["hashes"], published, notes, fault
    )
