"""The run that began and has not published: going on, killed, or refused while loading."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from .workspace import PRIVATE

_FILE = f"{PRIVATE}/attempt.json"


@dataclass(frozen=True)
class Attempt:
    """`cutoff` and `month` are empty if not asked for or chosen. `error` is why loading failed."""

    cutoff: str
    error: str | None = None
    month: str = ""
    flow_run_id: str | None = None


def note_attempt(workspace: Path, attempt: Attempt) -> None:
    (workspace / _FILE).write_text(json.dumps(asdict(attempt)), encoding="utf-8")


def clear_attempt(workspace: Path) -> None:
    (workspace / _FILE).unlink(missing_ok=True)


def last_attempt(workspace: Path) -> Attempt | None:
    try:
        return Attempt(**json.loads((workspace / _FILE).read_text(encoding="utf-8")))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        # Stopped while writing the note itself.
        return Attempt("")
