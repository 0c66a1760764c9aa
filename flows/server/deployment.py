"""The monthly deployment, served on the workspace's own Prefect server or on the bank's."""

import asyncio
import signal
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from prefect import get_client
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from ...schemas.errors import SettingsError, WorkspaceError
from ...schemas.settings import ServeSettings
from ...tasks.ingest.arrivals import Arrivals
from ...tasks.runtime.progress import log
from ...tasks.runtime.workspace import PASSWORD, exclusive, locked, private_folder
from ...tasks.warehouse.connection import require_readable
from ..launch import quieten_prefect
from ..monthly import monthly
from .address import LOG, STOP, Plan, Server, password_of, stop_server
from .guard import is_loopback
from .lifecycle import reporting_to, require_answer

DEPLOYMENT = "monthly"
_POLL_SECONDS = 2


def serve(workspace: Path, settings: ServeSettings, wait_seconds: float) -> None:
    """Run until interrupted, or until `creditflow serve --stop`."""
    schedules = _schedules(settings)
    require_readable(workspace)
    quieten_prefect()
    prefect, folder = get_current_settings(), private_folder(workspace, "serve")
    # A service manager stops a program with SIGTERM, and a shell's `&` ignores SIGINT.
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.enter_context(locked(folder, "`creditflow serve`", wait_seconds))
        (folder / STOP).unlink(missing_ok=True)
        if url := prefect.api.url:
            require_answer(url)
            # Several books can share a bank's server.
            name, server, words = f"{DEPLOYMENT}-{workspace.name}", None, prefect.ui_url or url
        else:
            password, login = _password(workspace, settings.host)
            plan = Plan("serving", password, settings.host, settings.port, 0, settings.public_url)
            # A run may be reporting to a server that an earlier command left.
            with exclusive(workspace, "`creditflow serve`", wait_seconds):
                stop_server(own := private_folder(workspace, "prefect"))
                server = Server(own, plan)
            url = stack.enter_context(reporting_to(server, wait_seconds, workspace))
            name, words = DEPLOYMENT, f"{settings.public_url or url.removesuffix('/api')}{login}"
        when = [f"on the schedule {x.cron!r}" for x in schedules] + [
            "when files arrive"
        ] * settings.on_arrival
        opening = (
            f"The Prefect UI is at {words}\nDeployment {name} runs "
            f"{' and '.join(when) or 'when you trigger it'}. Ctrl-C stops."
        )
        asyncio.run(_serve(workspace, name, schedules, settings, server, opening))
    log.info("Stopped.")


def _password(workspace: Path, host: str) -> tuple[str | None, str]:
    """The server's password, and how its owner gets in."""
    if given := get_current_settings().server.api.auth_string:
        return given.get_secret_value(), "\nLog in with PREFECT_SERVER_API_AUTH_STRING."
    if password := password_of(workspace):
        return password, f"\nLog in with the whole line in {workspace / PASSWORD}"
    remedy = (
        "`creditflow init` gives the workspace a password, or set PREFECT_SERVER_API_AUTH_STRING"
    )
    if not is_loopback(host):
        raise SettingsError(
            f"Listening on {host} would let anyone on the network run code as you. Keep [serve] "
            f"host at 127.0.0.1, or turn on authentication: {remedy} to user:password."
        )
    log.warning("any user of this machine can run code as you through this server. %s", remedy)
    return None, ""


async def _serve(
    workspace: Path,
    name: str,
    schedules: list[Any],
    settings: ServeSettings,
    server: Server | None,
    opening: str,
) -> None:
    runner = Runner(
        name="creditflow", query_seconds=_POLL_SECONDS, limit=1, pause_on_shutdown=False
    )
    deployment = await runner.aadd_flow(
        monthly,
        name=name,
        schedules=schedules,
        parameters={"workspace": str(workspace)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    print(opening, flush=True)
    running, arrivals = (
        asyncio.create_task(runner.start()),
        Arrivals(workspace, settings.arrival_seconds),
    )
    stop = private_folder(workspace, "serve") / STOP
    try:
        while not (await asyncio.wait([running], timeout=0.5))[0] and not stop.exists():
            if server and server.process and server.process.poll() is not None:
                raise WorkspaceError(
                    f"The Prefect server has stopped: see {server.folder / LOG}. Start "
                    "`creditflow serve` again."
                )
            if settings.on_arrival and await asyncio.to_thread(arrivals.are_complete):
                log.info("New files are in inbox/: starting a run")
                async with get_client() as client:
                    await client.create_flow_run_from_deployment(deployment)
        if running.done():
            running.result()
    finally:
        running.cancel()
        await asyncio.wait([running], timeout=20)


def _schedules(settings: ServeSettings) -> list[CronSchedule]:
    try:
        return (
            [CronSchedule(cron=settings.schedule, timezone=settings.timezone)]
            if settings.schedule
            else []
        )
    except ValidationError as error:
        if error.errors()[0]["loc"][:1] == ("cron",):
            raise SettingsError(
                f"[serve] schedule = {settings.schedule!r} is not in cron form. Give minute, hour, "
                'day, month and weekday: "0 6 5 * *" is 06:00 on the 5th.'
            ) from None
        raise SettingsError(
            f"[serve] timezone = {settings.timezone!r} is not known. Use a name like Europe/Lisbon."
        ) from None
