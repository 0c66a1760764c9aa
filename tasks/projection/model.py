"""The whole model of one book: roll rates, inflow and mix fitted together, and its forecast."""

from dataclasses import dataclass, replace

import numpy as np

from ...schemas.settings import ProjectionSettings
from ..measures import Array
from .chain import Projection, is_thin, long_run, project, root
from .inflow import Inflow, fit_inflow, rival_of
from .mix import EntryMix, fit_entry_mix
from .rolls import History, roll_matrix
from .terms import NoLimit


@dataclass(frozen=True)
class BookModel:
    """`rolls` are the counts of the latest `window` months. `rival` is from `rival_of`."""

    history: History
    window: int
    rolls: Array
    inflow: Inflow
    mix: EntryMix
    rival: Inflow | None = None

    def months_ahead(self, horizon: int) -> Array:
        return len(self.history.entries) + np.arange(1.0, horizon + 1)


@dataclass(frozen=True)
class Limits:
    """Each class's long-run count. `no_size` says why the counts give only the mix, if so."""

    counts: list[float | None]
    thin: list[bool]
    no_size: NoLimit | None


def fit_book(history: History, settings: ProjectionSettings) -> BookModel:
    window = settings.window_months or len(history.rolls)
    return BookModel(
        history,
        window,
        history.rolls[-window:].sum(axis=0),
        fit_inflow(history.entries.sum(axis=1), form=settings.inflow),
        fit_entry_mix(history.entries, settling=settings.entry_mix == "settling"),
    )


def with_rival(model: BookModel, settings: ProjectionSettings) -> BookModel:
    counts, months = model.history.entries.sum(axis=1), model.months_ahead(settings.horizon_months)
    return replace(model, rival=rival_of(model.inflow, counts, settings.inflow, months))


def forecast(
    model: BookModel, horizon: int, *, empty: bool = False, planned: Array | None = None
) -> Projection:
    """Project the book, with the estimation error of every part that was estimated."""
    months, inflow, mix = model.months_ahead(horizon), model.inflow, model.mix
    entries, shares = inflow.mean(months) if planned is None else planned, mix.shares(months)
    errors = [entries[:, None, None] * (root(mix.covariance).T @ mix.gradient(months))]
    if planned is None:
        errors.append(inflow.errors(months)[:, :, None] * shares[:, None, :])
        if model.rival:
            errors.append((model.rival.mean(months) - entries)[:, None, None] * shares[:, None, :])
    return project(
        roll_matrix(model.rolls),
        entries,
        mix=shares,
        stock=None if empty else model.history.present[-1],
        dispersion=inflow.dispersion,
        at_risk=model.rolls.sum(axis=1),
        entry_errors=np.concatenate(errors, axis=1),
    )


def limits_of(model: BookModel, ahead: Projection, plan: Array | None) -> Limits:
    steady = model.inflow.limit if plan is None else plan[-1]
    no_size = NoLimit.UNBOUNDED if steady is None else None
    if model.rival and plan is None:
        steady, no_size = None, NoLimit.UNSETTLED
    matrix = roll_matrix(model.rolls)
    # Without a limit to the entries, the counts for each monthly entry still give the mix.
    entries = 1 if steady is None else steady
    counts = long_run(matrix, entries, mix=model.mix.c, stock=ahead.expected[-1])
    return Limits(counts, is_thin(matrix, model.rolls.sum(axis=1)).tolist(), no_size)
