"""Publishing and closing a month of a small workspace, without Prefect."""

import polars as pl

from creditflow.flows.graph import BRIEF_GRAPH
from creditflow.schemas.months import month_number
from creditflow.tasks.report.stages import report
from creditflow.tasks.runtime.closes import close
from creditflow.tasks.runtime.publishing import publish
from creditflow.tasks.runtime.store import Result
from tests.books import run_of

OFF = ("quality", "curves", "static_pool", "migration", "scorecard", "projection")


def published(folder, month, graph=BRIEF_GRAPH):
    run = run_of(folder, month_number(month) - 12)
    result_of = graph.evaluated(run)
    done = {stage: result_of(stage) for stage in graph.stages if stage not in graph.outputs}
    return publish(run, [], done | {report: Result("report", "skipped")}, {"load_seconds": 0})


def booked_as(folder, run):
    return close(folder, run, asked=[], accept=True)


def in_cents(rolled, name="ecl"):
    """The total of each cause that is not zero."""
    sums = rolled.group_by("cause").agg((pl.col(name) * 100).round().cast(pl.Int64).sum())
    return {cause: cents for cause, cents in sums.rows() if cents}


def said(run, stage):
    [entry] = [x for x in run.manifest["stages"] if x["name"] == stage]
    return " ".join(x["en"] for x in [*entry["notes"], entry["reason"]] if x)
