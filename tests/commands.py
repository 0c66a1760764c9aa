"""Calling the command line from a test."""

import contextlib
import io
import os
import socket
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from creditflow.flows.cli import main


class Ended(NamedTuple):
    code: int
    out: str
    err: str


def cli(*args):
    """Run a command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([str(arg) for arg in args])
        except SystemExit as stop:
            code = stop.code
    return Ended(code, out.getvalue(), err.getvalue())


def command_line(*args):
    program = Path(sys.executable).with_name("creditflow")
    start = [str(program)] if program.exists() else [sys.executable, "-m", "creditflow.flows.cli"]
    return [*start, *map(str, args)]


def process(*args, cwd=None, **environment):
    """Run the installed command in a process of its own."""
    ended = subprocess.run(
        command_line(*args),
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    return Ended(ended.returncode, ended.stdout, ended.stderr)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]
