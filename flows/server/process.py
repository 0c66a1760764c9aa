"""Prefect's server as a process of its own, run in its folder, with its `Plan` in the environment.

It stops when asked to. A kept one also stops when idle, and any other when its parent has gone.
"""

import gc
import json
import os
import socket
import sqlite3
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

from ...schemas.errors import BusyError
from ...tasks.runtime.workspace import PRIVATE, RUNS, held_by, locked, write_whole
from ..memory import tune_memory
from .address import ADDRESS, STOP, TAKEN, Address, Plan
from .busy import patient
from .guard import Guard

_DATABASE, _MIGRATED = "prefect.db", "migrated.txt"
# Task states reach the database up to a second after the server has them.
_FLUSH_SECONDS, _GRACE_SECONDS = 1.5, 8


def main(plan: Plan, folder: Path) -> None:
    family = socket.AF_INET6 if ":" in plan.host else socket.AF_INET
    try:
        listener = socket.create_server((plan.host, plan.port), family=family)
    except OSError as error:
        sys.exit(f"it cannot listen on {plan.host}:{plan.port} ({os.strerror(error.errno or 0)})")
    # Otherwise the second half of each answer waits 40 ms for the first to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    version, new = metadata.version("prefect"), not (folder / _DATABASE).exists()
    template = _cache() / f"prefect-{version}.db"
    os.environ.update(_settings(plan, folder, migrated=_is_migrated(folder, template, version)))

    import uvicorn
    from prefect.server.api.server import create_app

    # Prefect is about to search everything that it has imported for garbage.
    gc.freeze()
    workspace = folder.parents[1]
    app = patient(create_app(final=True))
    guard = Guard(app, workspace / RUNS, plan.password, plan.public_url)
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(plan.host, plan.host)
    url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/api"
    address = json.dumps(asdict(Address(url, plan.password, plan.kind, version)))

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if not self.started:
                return
            (folder / _MIGRATED).write_text(version, encoding="utf-8")
            if new and not template.exists():
                _keep_as_template(folder / _DATABASE, template)
            write_whole(folder / ADDRESS, address.encode(), secret=True)
            # Not sooner: on Windows a thread that waits on standard input blocks NumPy's import.
            threading.Thread(
                target=_stop_when_due, args=(self, guard, plan, folder), daemon=True
            ).start()

    config = uvicorn.Config(
        guard, interface="asgi3", lifespan="on", log_level="warning", timeout_graceful_shutdown=2
    )
    server = Server(config)
    server.run([listener])
    # Everything is on disk, and unloading Prefect takes a second.
    os._exit(0 if server.started else 1)


def _settings(plan: Plan, folder: Path, *, migrated: bool) -> dict[str, str]:
    return {
        "PREFECT_HOME": str(folder),
        # Relative, since a folder's name may hold signs that mean something in a URL.
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///./{_DATABASE}",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not migrated),
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(folder / "ui"),
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        # Their service takes a tenth of the start. Only a server with a UI is given new ones.
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": str(
            plan.kind == "serving" or _has_automations(folder / _DATABASE)
        ),
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "100",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "false",
        "PREFECT__SERVER_EPHEMERAL": "" if plan.kind == "serving" else "1",
    } | ({"PREFECT_SERVER_API_AUTH_STRING": plan.password} if plan.password else {})


def _has_automations(database: Path) -> bool:
    if not database.exists():
        return False
    with suppress(sqlite3.Error), closing(sqlite3.connect(database)) as connection:
        return connection.execute("select 1 from automation").fetchone() is not None
    return True


def _cache() -> Path:
    given = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return Path(given or os.path.expanduser("~/.cache")) / "creditflow"  # noqa: PTH111


def _is_migrated(folder: Path, template: Path, version: str) -> bool:
    """Building the database takes seconds, so an empty one is kept for each user and version."""
    database, mark = folder / _DATABASE, folder / _MIGRATED
    # One whose first start never ended is half built, and holds nothing.
    if (folder / "building").exists() and not mark.exists():
        for path in folder.glob(f"{_DATABASE}*"):
            path.unlink()
    if database.exists():
        return mark.exists() and mark.read_text(encoding="utf-8") == version
    mark.unlink(missing_ok=True)
    (folder / "building").touch()
    with suppress(OSError):
        write_whole(database, template.read_bytes())
    return database.exists()


def _keep_as_template(database: Path, template: Path) -> None:
    with suppress(OSError, sqlite3.Error), closing(sqlite3.connect(database)) as connection:
        write_whole(template, connection.serialize())


def _stop_when_due(server: Any, guard: Guard, plan: Plan, folder: Path) -> None:
    orphaned = threading.Event()

    def wait_for_parent() -> None:
        while os.read(0, 1):
            pass
        orphaned.set()

    def idle() -> bool:
        quiet = plan.kind == "kept" and time.monotonic() - guard.last_used > plan.idle_seconds
        # A long stage may go minutes without a word to the server.
        if quiet and held_by(folder.parents[1] / PRIVATE / "lock"):
            guard.last_used = time.monotonic()
            return False
        return quiet

    if plan.kind != "kept":
        threading.Thread(target=wait_for_parent, daemon=True).start()
    # The address is gone if the workspace has been deleted.
    while not orphaned.wait(0.2) and (folder / ADDRESS).exists():
        if (folder / STOP).exists() or idle():
            (folder / ADDRESS).unlink(missing_ok=True)
            time.sleep(_FLUSH_SECONDS)
    (folder / ADDRESS).unlink(missing_ok=True)
    server.should_exit = True
    time.sleep(_GRACE_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    tune_memory()
    try:
        with locked(Path.cwd(), "a Prefect server", 1):
            main(Plan(**json.loads(os.environ.pop("CREDITFLOW_SERVER"))), Path.cwd())
    except BusyError:
        sys.exit(TAKEN)
