"""`creditflow serve`"""

import argparse

from ..output import add_workspace

HELP = "start the Prefect server and UI, and serve the scheduled monthly run"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", help="the address to listen on (default: [serve] host)")
    parser.add_argument("--port", type=int, help="the port (default: [serve] port)")
    parser.add_argument("--schedule", metavar="CRON", help="default: [serve] schedule")
    parser.add_argument(
        "--stop", action="store_true", help="stop `serve`, or the server that a run left"
    )
    add_workspace(parser)


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings import load_settings
    from ....tasks.runtime.workspace import private_folder, require_workspace

    if args.port is not None and not 1 <= args.port <= 65535:
        args.usage_error("--port must be from 1 to 65535")
    workspace = require_workspace(args.workspace)
    if args.stop:
        from ...server.address import stop_server

        stopped = [stop_server(private_folder(workspace, name)) for name in ("serve", "prefect")]
        return print("Stopped." if any(stopped) else "No server is running.")
    settings = load_settings(workspace)
    given = {key: getattr(args, key) for key in ("host", "port", "schedule")}
    chosen = {key: value for key, value in given.items() if value is not None}

    from ...server.deployment import serve

    serve(workspace, settings.serve.model_copy(update=chosen), settings.engine.wait_seconds)
