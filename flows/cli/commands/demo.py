"""`creditflow demo`"""

import argparse
from pathlib import Path

from ....tasks.runtime.progress import log
from ..output import add_workspace

HELP = "build a synthetic bank and run every analysis on it"
configure = add_workspace

# A year back for hindsight, and a month back for the roll-forward.
_CLOSED = ("2024-12", "2025-11")
_NOT_FOR_THE_PROVISION = ("quality", "static_pool", "migration", "close", "scorecard", "projection")


def main(args: argparse.Namespace) -> None:
    from ....tasks.demo.bank import build_demo
    from ....tasks.runtime.closes import read_ledger
    from ....tasks.runtime.published import published_runs
    from ...server.address import give_password
    from ..outcome import run_and_summarise

    workspace = args.workspace.expanduser().resolve()
    log.info("Building the demo bank in %s", workspace)
    build_demo(workspace)
    give_password(workspace)
    # A demo that was stopped carries on, and one that has been used keeps its user's closes.
    if all(run.month in _CLOSED for run in published_runs(workspace)):
        for month in _CLOSED[len(read_ledger(workspace)) :]:
            log.info("Closing %s", month)
            _close(workspace, month)
    run_and_summarise(args, None)


def _close(workspace: Path, month: str) -> None:
    """Run an earlier month without Prefect, which would only add to the wait, and book it."""
    from ....schemas.months import month_number
    from ....schemas.settings import load_settings
    from ....tasks.ingest.load import ingest
    from ....tasks.report.outcome import notes
    from ....tasks.runtime.closes import close
    from ....tasks.runtime.handover import Run
    from ....tasks.runtime.publishing import publish
    from ....tasks.runtime.workspace import exclusive
    from ....tasks.warehouse.book import book_at, kept_open
    from ....tasks.warehouse.contents import choose_cutoff, read_contents
    from ...graph import BRIEF_GRAPH

    settings = load_settings(workspace)
    brief = settings.analyses.model_copy(update=dict.fromkeys(_NOT_FOR_THE_PROVISION, False))
    settings, engine = settings.model_copy(update={"analyses": brief}), settings.engine
    with exclusive(workspace, "`creditflow demo`", engine.wait_seconds):
        ingest(workspace, settings)
        contents, last = read_contents(workspace, engine), month_number(month)
        cutoff = choose_cutoff(contents, None, last)
        with kept_open(book_at(workspace, engine, contents, cutoff, last)) as book:
            result_of = BRIEF_GRAPH.evaluated(run := Run(workspace, cutoff, book, settings))
            done = {stage: result_of(stage) for stage in BRIEF_GRAPH.stages}
        facts = {"flow_run_id": None, "load_seconds": 0.0, "month_asked": month}
        published = publish(run, BRIEF_GRAPH.analyses, done, facts)
        asked = [note.text.en for note in notes(published.manifest, level="action")]
        close(workspace, published, note="Closed by the demo", asked=asked, accept=True)
