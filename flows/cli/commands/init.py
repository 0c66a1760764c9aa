"""`creditflow init`"""

import argparse

from ..output import add_workspace

HELP = "make a workspace and a commented settings file"
configure = add_workspace


def main(args: argparse.Namespace) -> None:
    from ....schemas.settings.file import SETTINGS_FILE
    from ....schemas.settings.template import first_settings
    from ....tasks.runtime.workspace import INBOX, RUNS
    from ...server.address import give_password

    workspace = args.workspace.expanduser().resolve()
    for name in (INBOX, RUNS):
        (workspace / name).mkdir(parents=True, exist_ok=True)
    give_password(workspace)
    settings = workspace / SETTINGS_FILE
    if settings.exists():
        print(f"Kept {settings}")
    else:
        settings.write_text(first_settings(), encoding="utf-8")
        print(f"Wrote {settings}")
    print(f"Put the monthly extracts in {workspace / INBOX}, then run `creditflow run`.")
