"""What stands before Prefect's server: no foreign web page gets through, and reports are served."""

import base64
import ipaddress
import re
import secrets
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

App = Callable[[Any, Any, Any], Awaitable[None]]

_REPORT = re.compile(r"/reports/(\d{4}-\d\d/\d+-\d{8}T\d{6}Z/report\.(html|xlsx))")
_FOREIGN = b"Foreign origins are refused. Behind a proxy, set [serve] public_url to its address."
_KINDS = {"html": b"text/html; charset=utf-8", "xlsx": b"application/octet-stream"}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Guard:
    """Refuses other sites' requests outright, since CORS alone only hides the answer from them."""

    def __init__(self, app: App, runs: Path, password: str | None, public_url: str | None) -> None:
        self.app, self.runs, self.password = app, runs, password
        self.public = urlsplit(public_url).netloc if public_url else None
        self.last_used = time.monotonic()

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.last_used = time.monotonic()
        headers = {key.decode(): x.decode("latin-1") for key, x in scope.get("headers", [])}
        if scope["type"] != "lifespan" and not self._is_own(headers):
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": 1008})
            return await _answer(send, 403, _FOREIGN)
        if scope["type"] == "http" and (report := _REPORT.fullmatch(scope["path"])):
            return await self._report(send, headers, self.runs / report[1], _KINDS[report[2]])
        await self.app(scope, receive, send)

    def _is_own(self, headers: dict[str, str]) -> bool:
        host, origin = headers.get("host", ""), headers.get("origin")
        names = {host, self.public}
        if self.password:
            # A proxy may pass on its own name. A site that points its name here lacks the password.
            names.add(headers.get("x-forwarded-host"))
        elif host != self.public and not is_loopback(urlsplit(f"//{host}").hostname or ""):
            return False
        return origin is None or origin.partition("://")[2] in names - {""}

    async def _report(self, send: Any, headers: dict[str, str], path: Path, kind: bytes) -> None:
        wanted = b"Basic " + base64.b64encode((self.password or "").encode())
        given = headers.get("authorization", "").encode("latin-1")
        if self.password and not secrets.compare_digest(given, wanted):
            asking = (b"www-authenticate", b'Basic realm="creditflow"')
            await _answer(send, 401, b"Give the user and the password of the Prefect UI.", asking)
        elif path.is_file():
            await _answer(send, 200, path.read_bytes(), (b"content-type", kind))
        else:
            await _answer(send, 404, b"That run is not in this workspace.")


async def _answer(send: Any, status: int, body: bytes, *headers: tuple[bytes, bytes]) -> None:
    await send({"type": "http.response.start", "status": status, "headers": list(headers)})
    await send({"type": "http.response.body", "body": body})
