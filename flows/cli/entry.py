"""The command line. Each command is a module of `commands`, which imports little until it runs."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from functools import cache

from ...tasks.runtime.faults import explained
from ...tasks.runtime.progress import log
from ..memory import tune_memory
from .commands import (
    backfill,
    backtest,
    close,
    demo,
    explain,
    export,
    ingest,
    init,
    rerun,
    run,
    scorecard,
    serve,
    show,
    status,
)

COMMANDS = (
    init,
    demo,
    ingest,
    run,
    rerun,
    backfill,
    close,
    serve,
    status,
    show,
    explain,
    export,
    backtest,
    scorecard,
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows would otherwise be in a code page that lacks some names.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Stages already run side by side, and a sum split among threads would depend on their number.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    tune_memory()
    args = _parser().parse_args(arguments, argparse.Namespace(is_program=arguments is None))
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Plain())
    handler.addFilter(lambda record: getattr(record, "terminal", True))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    logging.raiseExceptions = False
    try:
        code = args.main(args) or 0
        sys.stdout.flush()
        return code
    except KeyboardInterrupt:
        print("Stopped. Nothing half-done was kept.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception as error:
        if (message := explained(error)) is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        return 1
    finally:
        log.removeHandler(handler)


class _Plain(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("Warning: " if record.levelno == logging.WARNING else "") + super().format(record)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata

        print(f"creditflow {metadata.version('creditflow')}")
        parser.exit()


@cache
def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="creditflow",
        description="A bank's monthly credit-risk run. Start with `creditflow demo -w demo-bank`.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(
            name, help=module.HELP, description=module.HELP, allow_abbrev=False
        )
        command.set_defaults(main=module.main, usage_error=command.error)
        module.configure(command)
    return parser
