"""The monthly deployment, served on the workspace's own Prefect server or on the bank's."""

import asyncio
import signal
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from ...schemas.errors import SettingsError
from ...schemas.settings import ServeSettings
from ...tasks.runtime.progress import log
from ...tasks.runtime.workspace import locked, private_folder
from ...tasks.warehouse.connection import require_readable
from ..launch import quieten_prefect
from ..monthly import monthly
from .lifecycle import own_server, prefect_server
from .process import is_loopback

DEPLOYMENT = "monthly"
_POLL_SECONDS = 2


def serve(workspace: Path, settings: ServeSettings, wait_seconds: float) -> None:
    """Run until interrupted."""
    schedules = _schedules(settings)
    require_readable(workspace)
    quieten_prefect()
    prefect = get_current_settings()
    # A service manager stops a program with SIGTERM, and a shell's `&` ignores SIGINT.
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if prefect.api.url:
            stack.enter_context(prefect_server(workspace, wait_seconds))
            # Several books can share a bank's server.
            name, address = f"{DEPLOYMENT}-{workspace.name}", prefect.ui_url or prefect.api.url
        else:
            password = prefect.server.api.auth_string
            if not is_loopback(settings.host) and not (password and password.get_secret_value()):
                raise SettingsError(
                    f"Listening on {settings.host} would let anyone on the network run code as "
                    "you. Keep [serve] host at 127.0.0.1, or turn on Prefect's authentication by "
                    "setting PREFECT_SERVER_API_AUTH_STRING to user:password."
                )
            folder = private_folder(workspace, "prefect")
            stack.enter_context(locked(folder, "`creditflow serve`", wait_seconds))
            url = stack.enter_context(own_server(folder, settings.host, settings.port))
            name, address = DEPLOYMENT, url.removesuffix("/api")
        asyncio.run(_serve_deployment(workspace, name, schedules, address))
    log.info("Stopped.")


async def _serve_deployment(workspace: Path, name: str, schedules: list[Any], address: str) -> None:
    runner = Runner(
        name="creditflow", query_seconds=_POLL_SECONDS, limit=1, pause_on_shutdown=False
    )
    await runner.aadd_flow(
        monthly,
        name=name,
        schedules=schedules,
        parameters={"workspace": str(workspace)},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    when = f"on the schedule {schedules[0].cron!r}" if schedules else "when you trigger it"
    print(
        f"The Prefect UI is at {address}\nDeployment {name} runs {when}. Ctrl-C stops.", flush=True
    )
    await runner.start()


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
