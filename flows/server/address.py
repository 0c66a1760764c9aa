"""Finding the workspace's own Prefect server, starting it and stopping it. This imports no Prefect.

The server holds its folder's lock for as long as it lives, and says in a file where it listens.
"""

import http.client
import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from importlib import metadata
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from ...schemas.errors import BusyError, WorkspaceError
from ...tasks.runtime.progress import log
from ...tasks.runtime.workspace import PASSWORD, held_by, write_whole

# `serving` has the UI and the schedule. `kept` outlives its command, and `private` does not.
Kind = Literal["serving", "kept", "private"]

ADDRESS, STOP, LOG = "address.json", "stop", "server.log"
TAKEN = 3
_START_SECONDS, _STOP_SECONDS = 600, 30


@dataclass(frozen=True)
class Plan:
    """What a server is started with."""

    kind: Kind
    password: str | None
    host: str = "127.0.0.1"
    port: int = 0
    idle_seconds: float = 0
    public_url: str | None = None


@dataclass(frozen=True)
class Address:
    url: str
    password: str | None
    kind: Kind
    version: str

    def answers(self) -> bool:
        link = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=20)
        with suppress(OSError, http.client.HTTPException), closing(link):
            link.request("GET", "/api/health")
            return link.getresponse().status == 200
        return False


def new_password() -> str:
    return f"creditflow:{secrets.token_urlsafe(18)}"


def give_password(workspace: Path) -> None:
    if not (workspace / PASSWORD).exists():
        write_whole(workspace / PASSWORD, f"{new_password()}\n".encode(), secret=True)


def password_of(workspace: Path) -> str | None:
    try:
        return (workspace / PASSWORD).read_text(encoding="utf-8-sig").strip() or None
    except FileNotFoundError:
        return None


def read_address(folder: Path) -> Address | None:
    try:
        return Address(**json.loads((folder / ADDRESS).read_text(encoding="utf-8")))
    except PermissionError:
        # Windows says this too of a file that is just being replaced.
        if os.name == "nt":
            return None
        raise WorkspaceError(
            f"The workspace's Prefect server belongs to {held_by(folder)}. Run this as that user, "
            "or have them stop it with `creditflow serve --stop`."
        ) from None
    except (OSError, ValueError, TypeError):
        return None


def stop_server(folder: Path) -> bool:
    """Ask the server to stop, wait until it has, and say whether there was one."""
    deadline, found = time.monotonic() + _STOP_SECONDS, False
    while holder := held_by(folder):
        if time.monotonic() > deadline:
            raise BusyError(f"The Prefect server, {holder}, does not stop. End that process.")
        found = True
        (folder / STOP).touch()
        time.sleep(0.1)
    (folder / STOP).unlink(missing_ok=True)
    return found


class Server:
    """The folder's server. With none, one starts at once, while the caller does its imports."""

    def __init__(self, folder: Path, plan: Plan) -> None:
        self.folder, self.plan = folder, plan
        self.process: subprocess.Popen[bytes] | None = None
        self._start_if_none()

    def address(self, wait_seconds: float) -> Address:
        """Wait until it answers. Another command's private server is waited out."""
        started, told = time.monotonic(), 0
        while (waited := time.monotonic() - started) < _START_SECONDS:
            if self.process and self.process.poll() not in (None, TAKEN):
                break
            ours = bool(self.process and self.process.poll() is None)
            found = read_address(self.folder)
            if found and found.kind == "kept" and found.version != metadata.version("prefect"):
                stop_server(self.folder)
            elif found and (ours or found.kind != "private") and found.answers():
                return found
            if not ours and not self._start_if_none() and found and waited > max(wait_seconds, 10):
                raise BusyError(
                    f"The workspace's Prefect server is in use by {held_by(self.folder)}. Try "
                    "again "
                    "when it has ended, or raise [engine] wait_seconds."
                )
            if waited > told + 10:
                told += 10
                log.info("Still starting Prefect (%d s); the first start builds its database", told)
            time.sleep(0.03)
        raise self._failure()

    def release(self) -> None:
        """Stop it, if it was started to last only this long."""
        if self.process and self.process.stdin:
            self.process.stdin.close()
            self.process.wait()

    def abandon(self) -> None:
        """End it, if it has only just been started and is not wanted after all."""
        if self.process:
            self.process.kill()
            self.process.wait()
            (self.folder / ADDRESS).unlink(missing_ok=True)

    def _start_if_none(self) -> bool:
        if held_by(self.folder):
            return False
        for name in (ADDRESS, STOP):
            (self.folder / name).unlink(missing_ok=True)
        kept = self.plan.kind == "kept"
        log.info(
            "Starting %s Prefect server", "the" if self.plan.kind == "serving" else "a temporary"
        )
        # None of the user's Prefect settings apply, since the database is ours.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        windows = ("CREATE_NEW_PROCESS_GROUP", "CREATE_NO_WINDOW")
        with (self.folder / LOG).open("wb") as said:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.process"],
                cwd=self.folder,
                env=environment | {"CREDITFLOW_SERVER": json.dumps(asdict(self.plan))},
                stdin=subprocess.DEVNULL if kept else subprocess.PIPE,
                stdout=said,
                stderr=said,
                # Ctrl-C is for this process, which first records how its run ended.
                start_new_session=True,
                creationflags=sum(getattr(subprocess, flag, 0) for flag in windows),
            )
        return True

    def _failure(self) -> WorkspaceError:
        if self.process:
            self.process.kill()
        said = (self.folder / LOG).read_text(errors="replace").strip().splitlines() or ["no answer"]
        remedy = (
            "Stop what is using that port, or choose another with --port."
            if "cannot listen" in said[-1]
            else f"See {self.folder / LOG}. Deleting that folder loses only the UI's history."
        )
        return WorkspaceError(f"The Prefect server did not start: {said[-1]}. {remedy}")
