"""Asking Prefect's server again when its database is busy.

SQLite refuses at once a transaction that has read and then finds another writer. Prefect answers
503, and its client waits for seconds and soon gives up, which would cost the run.
"""

import asyncio
import random
from typing import Any

from .guard import App

_TRIES, _LONGEST_SECONDS = 60, 0.5


def patient(app: App) -> App:
    async def answer(scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        heard: list[Any] = []
        for attempt in range(1, _TRIES):
            if await _answered(app, scope, heard, receive, send):
                return None
            await asyncio.sleep(random.uniform(0, min(0.02 * attempt, _LONGEST_SECONDS)))
        await app(scope, _again(heard, receive), send)

    return answer


async def _answered(app: App, scope: Any, heard: list[Any], receive: Any, send: Any) -> bool:
    busy = False

    async def unless_busy(message: Any) -> None:
        nonlocal busy
        busy = busy or message.get("status") == 503
        if not busy:
            await send(message)

    try:
        await app(dict(scope), _again(heard, receive), unless_busy)
    except Exception:
        # Prefect raises the database's error after it has answered.
        if not busy:
            raise
    return not busy


def _again(heard: list[Any], receive: Any) -> Any:
    """The request from its start, however much of it an earlier try took."""
    waiting = heard.copy()

    async def next_part() -> Any:
        if waiting:
            return waiting.pop(0)
        heard.append(await receive())
        return heard[-1]

    return next_part
