"""Which code made a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from ... import schemas, sql, tasks

_PACKAGES = (
    "creditflow",
    "prefect",
    "duckdb",
    "polars",
    "pandera",
    "numpy",
    "scipy",
    "statsmodels",
)
_SOURCE_SUFFIXES = {".py", ".sql", ".css"}


@cache
def package_versions() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in _PACKAGES}
    return versions | {"python": platform.python_version()}


@cache
def code_version() -> str:
    """A hash of the source and library versions: an edit or an upgrade outdates every result."""
    digest = hashlib.sha256(repr(package_versions()).encode())
    for package in (tasks, schemas, sql):
        for path in sorted(Path(next(iter(package.__path__))).rglob("*")):
            if path.suffix in _SOURCE_SUFFIXES:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
