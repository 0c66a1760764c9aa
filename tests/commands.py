"""Calling the command line from a test."""

import contextlib
import io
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
