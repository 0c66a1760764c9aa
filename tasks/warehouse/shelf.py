"""What one stage made of a part of the book, kept on disk for the next."""

import pickle
import tempfile
import weakref
from pathlib import Path
from typing import Any

from ..runtime.workspace import private_folder


class Shelved:
    """A value in a file with no name, which goes with this object or with the process."""

    def __init__(self, value: Any, workspace: Path) -> None:
        folder = private_folder(workspace, "scratch")
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        with open(self._file.fileno(), "wb", closefd=False) as buffered:
            pickle.dump(value, buffered, pickle.HIGHEST_PROTOCOL)

    def taken(self) -> Any:
        with open(self._file.fileno(), "rb", closefd=False) as buffered:
            buffered.seek(0)
            return pickle.load(buffered)
