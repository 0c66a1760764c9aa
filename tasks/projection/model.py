"""The whole model of one book: roll rates, inflow and mix fitted together, and its forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...schemas.settings import ProjectionSettings
from ..measures import Array
from .adaptive import Arrivals, Outlook, can_follow, follow_entries, project_by_age
from .chain import is_thin, long_run, project, root
from .inflow import Inflow, fit_inflow, rival_of
from .mix import EntryMix, fit_entry_mix
from .rolls import History, roll_matrix
from .terms import NoLimit


@dataclass(frozen=True)
class BookModel:
    """A book's history under the settings. Each part is fitted when it is first asked for."""

    history: History
    settings: ProjectionSettings

    @property
    def window(self) -> int:
        return self.settings.window_months or len(self.history.rolls)

    @cached_property
    def rolls(self) -> Array:
        return self.history.rolls[-self.window :].sum(axis=0)

    @cached_property
    def entries(self) -> Array:
        return self.history.entries.sum(axis=1)

    @cached_property
    def inflow(self) -> Inflow:
        return fit_inflow(self.entries, form=self.settings.inflow)

    @cached_property
    def rival(self) -> Inflow | None:
        months = self.months_ahead(self.settings.horizon_months)
        return rival_of(self.inflow, self.entries, self.settings.inflow, months)

    @cached_property
    def mix(self) -> EntryMix:
        return fit_entry_mix(self.history.entries, settling=self.settings.entry_mix == "settling")

    @property
    def follows_entries(self) -> bool:
        """Whether entries are followed through time, or else taken from the curve `inflow`."""
        asked = (self.settings.method, self.settings.inflow) == ("adaptive", "auto")
        return asked and can_follow(self.entries)

    def months_ahead(self, horizon: int) -> Array:
        return len(self.history.entries) + np.arange(1.0, horizon + 1)


@dataclass(frozen=True)
class Limits:
    """Each class's long-run count. `no_size` says why the counts give only the mix, if so."""

    counts: list[float | None]
    thin: list[bool]
    no_size: NoLimit | None


def forecast(
    model: BookModel, horizon: int, *, empty: bool = False, planned: Array | None = None
) -> Outlook:
    """Project the book, with the estimation error of every part that was estimated."""
    months, mix = model.months_ahead(horizon), model.mix
    if planned is not None:
        entries, dispersion, of_entries = planned, model.inflow.dispersion, np.zeros((horizon, 0))
    elif model.follows_entries:
        (entries, of_entries), dispersion = follow_entries(model.entries, horizon), 1.0
    else:
        entries, dispersion = model.inflow.mean(months), model.inflow.dispersion
        rival = [model.rival.mean(months) - entries] if model.rival else []
        of_entries = np.column_stack([model.inflow.errors(months), *rival])
    shares = mix.shares(months)
    of_mix = entries[:, None, None] * (root(mix.covariance).T @ mix.gradient(months))
    errors = np.concatenate([of_mix, of_entries[:, :, None] * shares[:, None, :]], axis=1)
    if model.settings.method == "adaptive":
        arrivals = Arrivals(entries[:, None] * shares, dispersion, errors)
        return project_by_age(model.history, model.window, arrivals, empty=empty)
    matrix = roll_matrix(model.rolls)
    ahead = project(
        matrix,
        entries,
        mix=shares,
        stock=None if empty else model.history.present[-1],
        dispersion=dispersion,
        at_risk=model.rolls.sum(axis=1),
        entry_errors=errors,
    )
    whole = np.column_stack([matrix, np.maximum(1 - matrix.sum(axis=1), 0)])
    return Outlook(ahead, entries, np.tile(whole, (horizon, 1, 1)))


def limits_of(model: BookModel, outlook: Outlook, plan: Array | None) -> Limits:
    if plan is not None:
        steady, no_size = plan[-1], None
    elif model.follows_entries:
        steady, no_size = outlook.entries[-1], None
    elif model.rival:
        steady, no_size = None, NoLimit.UNSETTLED
    else:
        steady = model.inflow.limit
        no_size = NoLimit.UNBOUNDED if steady is None else None
    matrix, stock = roll_matrix(model.rolls), outlook.ahead.expected[-1]
    # Without a limit to the entries, the counts for each monthly entry still give the mix.
    entries = 1 if steady is None else steady
    if outlook.steady:
        counts = outlook.steady.long_run(entries, model.mix.c, stock)
    else:
        counts = long_run(matrix, entries, mix=model.mix.c, stock=stock)
    return Limits(counts, is_thin(matrix, model.rolls.sum(axis=1)).tolist(), no_size)
