"""A Dask cluster on loopback, started by the manual's own commands."""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.commands import free_port

_MANUAL = Path(__file__).parents[1] / "docs/performance.md"
# Left alone, each process samples itself a hundred times a second, even when it has no work.
_QUIET = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "1s",
}


@contextmanager
def cluster_of(count, *options, environment=None):
    """Its address, a client, and the processes of its workers, which have one thread each."""
    from distributed import Client

    port = free_port()
    recipe = _MANUAL.read_text("utf-8").replace("10.0.0.1", "127.0.0.1")
    scheduler, worker = (
        [sys.executable, "-m", *line.replace("8786", str(port)).split()]
        for line in re.findall(r"(?m)^dask .*", recipe)
    )
    # Without a nanny, a worker that is killed stays dead.
    worker += ["--host", "127.0.0.1", "--no-nanny", *options]
    environment = environment or os.environ | _QUIET
    with ExitStack() as stack:
        started, address = [], f"tcp://127.0.0.1:{port}"
        for command in (scheduler, *[worker] * count):
            process = subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL)
            started.append(stack.enter_context(process))
            stack.callback(process.kill)
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(count, timeout=120)
        yield address, client, started[1:]


def kill_when_busy(client, workers):
    """The first of them that is seen at work."""
    deadline = time.monotonic() + 120
    pids = client.run(os.getpid, on_error="ignore")
    alive = {name: x for name, pid in pids.items() for x in workers if x.pid == pid}
    while not (busy := [name for name, tasks in client.processing(list(alive)).items() if tasks]):
        assert time.monotonic() < deadline, "the workers were given nothing"
        time.sleep(0.01)
    alive[busy[0]].kill()
