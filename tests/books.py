"""Small real workspaces for tests, and stages computed without a flow."""

from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import polars as pl

from creditflow.flows.graph import GRAPH
from creditflow.schemas.months import month_number
from creditflow.schemas.settings import load_settings
from creditflow.tasks.ingest.load import ingest
from creditflow.tasks.runtime.handover import Run
from creditflow.tasks.runtime.store import StoredTables
from creditflow.tasks.warehouse.book import book_at, kept_open
from creditflow.tasks.warehouse.contents import choose_cutoff, read_contents


def make_workspace(folder, rows=None, settings=""):
    """A workspace whose inbox holds `rows`: a frame, or dictionaries of extract columns."""
    folder = Path(folder)
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "creditflow.toml").write_text(settings, encoding="utf-8")
    if rows is not None:
        pl.DataFrame(rows, infer_schema_length=None).write_parquet(folder / "inbox/book.parquet")
    return folder


def make_run(folder, rows, settings="", cutoff=None):
    return run_of(make_workspace(folder, rows, settings), cutoff)


def run_of(folder, cutoff=None):
    """Load a workspace's inbox, and give the run at a cut-off (YYYY-MM, or a month's number)."""
    folder = Path(folder).resolve()
    settings = load_settings(folder)
    ingest(folder, settings)
    contents = read_contents(folder, settings.engine)
    month = choose_cutoff(contents, month_number(cutoff) if isinstance(cutoff, str) else cutoff)
    return Run(folder, month, book_at(folder, settings.engine, contents, month), settings)


@contextmanager
def opened(run):
    """With its book kept open, as a flow's run has it."""
    with kept_open(run.book) as book:
        yield replace(run, book=book)


def computed(stage, run, **upstream):
    with opened(run) if stage.book else nullcontext(run) as own:
        return stage.compute(own, upstream)


def tables_of(*results):
    return StoredTables(*results)


def preview(section, path, language="en"):
    from creditflow.tasks.report.page import standalone

    Path(path).write_text(standalone("Preview", section, language), encoding="utf-8")


def through_the_graph(stage, run):
    """A stage's result, with all that it needs computed first."""
    with opened(run) as own:
        return GRAPH.evaluated(own)(stage)
