"""Prefect's server as a child process that answers no foreign web page and outlives no parent.

Run as `python -m creditflow.flows.server.process HOST PORT`. It prints its port when ready, and
stops when its standard input closes.
"""

import ipaddress
import os
import socket
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import urlsplit

App = Callable[[Any, Any, Any], Awaitable[None]]
_GRACE_SECONDS = 8


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def guarded(app: App, *, loopback: bool) -> App:
    """Refuse other sites' requests outright: CORS alone only hides the answer from them.

    On loopback the Host must be a loopback name too, or a site could point its own name here.
    """

    async def guard(scope: Any, receive: Any, send: Any) -> None:
        headers = {key: value.decode("latin-1") for key, value in scope.get("headers", [])}
        host, origin = headers.get(b"host", ""), headers.get(b"origin")
        foreign = origin is not None and origin.partition("://")[2] != host
        renamed = loopback and not is_loopback(urlsplit(f"//{host}").hostname or "")
        if scope["type"] == "lifespan" or not (foreign or renamed):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": []})
            await send({"type": "http.response.body", "body": b"Foreign origins are refused."})

    return guard


def main(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        sys.exit(f"it cannot listen on {host}:{port} ({os.strerror(error.errno or 0)})")
    servers: list[Any] = []
    threading.Thread(target=_stop_with_parent, args=(servers,), daemon=True).start()

    import uvicorn
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                servers.append(self)
                print(listener.getsockname()[1], flush=True)

    app = guarded(create_app(final=True), loopback=is_loopback(host))
    config = uvicorn.Config(
        app, interface="asgi3", lifespan="on", log_level="warning", timeout_graceful_shutdown=2
    )
    Server(config).run([listener])
    # Everything is on disk, and unloading Prefect takes a second.
    os._exit(0)


def _stop_with_parent(servers: list[Any]) -> None:
    while os.read(0, 1):
        pass
    # One stopped while it first builds its database would leave that half built.
    while not servers:
        time.sleep(0.1)
    servers[0].should_exit = True
    time.sleep(_GRACE_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
