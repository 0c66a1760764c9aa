"""The PD model's stages at any month, with every table checked."""

from dataclasses import replace

import numpy as np
import polars as pl

from creditflow.schemas.settings import Settings
from creditflow.schemas.tables import check
from creditflow.tasks.pd_model.counting import View, count_views
from creditflow.tasks.pd_model.following import Follower
from creditflow.tasks.pd_model.stages import pd_model, pd_model_backtest, pd_model_fit
from creditflow.tasks.pd_model.weights import weights_of
from creditflow.tasks.ratings.stages import rating_scale


def modelled(run, month=None, *, cycle=None, scenarios=None, backtest=False):
    """The tables, and the notes under "notes"."""
    run = replace(run, book=run.book.up_to(month or run.book.contents.months[-1].month))
    scale = rating_scale.work(run).tables if "rating" in run.book.columns else None
    outputs = [pd_model_fit.work(run, scale=scale, cycle=cycle, scenarios=scenarios)]
    given = {"fit": outputs[0].tables, "scale": scale}
    outputs.append(pd_model.work(run, **given, scenarios=scenarios))
    if backtest:
        outputs.append(pd_model_backtest.work(run, scale=scale))
    tables = {name: check(name, x) for output in outputs for name, x in output.tables.items()}
    return tables | {"notes": [note for output in outputs for note in output.notes]}


def monthly_moves(book, last):
    """The moves as known in month `last`, with each month apart and weighing one."""
    weights = weights_of(book.up_to(last), Settings().pd_model, None)
    apart = replace(weights, recency=np.ceil(weights.recency), like=np.arange(len(weights.months)))
    [counts] = count_views(book, Follower.of(book, None), [View(apart)])
    return counts["moves"].with_columns(month=pl.col("like") + book.first_month)
