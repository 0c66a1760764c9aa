"""The settings that a stage declared: all it can read, and all that its result is keyed by."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from .hashes import file_hash

Model = TypeVar("Model", bound=BaseModel)
# These say only how the machine is used, and where results go.
_OF_THE_MACHINE = ("export", "notices", "engine", "serve")
OF_THE_RESULTS = [name for name in Settings.model_fields if name not in _OF_THE_MACHINE]


def narrowed(settings: Model, declared: Sequence[str]) -> Model:
    """A copy on which reading anything but `declared` (`section` or `section.key`) fails."""
    copy = settings.model_copy()
    for name, value in vars(settings).items():
        keys = [path.partition(".")[2] for path in declared if path.startswith(f"{name}.")]
        if name in declared:
            continue
        if keys:
            vars(copy)[name] = narrowed(value, keys)
        else:
            del vars(copy)[name]
    return copy


def fingerprint(value: Any, workspace: Path) -> Any:
    """Settings as plain data, with each file that they name standing for its content."""
    if isinstance(value, BaseModel):
        return {name: fingerprint(field, workspace) for name, field in vars(value).items()}
    if isinstance(value, dict):
        return {str(key): fingerprint(item, workspace) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [fingerprint(item, workspace) for item in value]
    if isinstance(value, Path):
        try:
            return {"file": value.name, "sha256": file_hash(value, workspace)}
        except InputError:
            # The stage that reads the file says what is wrong with it.
            return {"file": value.name, "sha256": None}
    return value
