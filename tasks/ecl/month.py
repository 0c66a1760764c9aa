"""One month's provision, from the stages' tables to the booked loss of each operation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from ...schemas.settings import EclSettings
from ..pd_model.operations import Profiler
from ..pd_model.parameters import MODEL_TABLES
from ..runtime.handover import Rows, Run, Tables
from ..runtime.pieces import discard, in_piece, rows_of, scanned, set_aside
from ..warehouse.book import Book
from ..warehouse.parts import Part
from .accounts import spread_over
from .approved import Estimates, approved_run, read_approved, with_approved
from .counting import read_positions
from .currencies import Rates, read_rates
from .judgement import Judged, Judgement, judged, read_judgement
from .losses import measure
from .positions import Parameters, Scenarios, scenarios_of


@dataclass(frozen=True)
class Recipe:
    """All that the losses of any piece of the book are worked out from.

    `profiles` are the table `operation_profiles`, or the means to work it out.
    """

    scale: Tables | None
    profiles: Rows | Profiler | None
    rates: Rates
    parameters: Parameters
    scenarios: Scenarios
    policy: EclSettings
    judgement: Judgement = field(default_factory=Judgement)

    def positions(self, book: Book) -> pl.DataFrame:
        if (profiles := self.profiles) is not None and not isinstance(profiles, Profiler):
            profiles = in_piece(profiles, book)
        return read_positions(book, self.scale, profiles, self.rates)

    def modelled(self, book: Book) -> pl.DataFrame:
        return self.measure(self.positions(book))

    def measure(self, positions: pl.DataFrame, imposed: pl.DataFrame | None = None) -> pl.DataFrame:
        return measure(positions, self.parameters, self.scenarios, self.policy, imposed)

    def booked(self, book: Book) -> Judged:
        """Each operation's loss after overlays and floors."""
        return judged(self.modelled(book), self.judgement, book.last_month, self.measure)


def in_force(run: Run, today: Estimates) -> Estimates:
    """`today` is named as the parameters of the stage `ecl` are."""
    approved = approved_run(run)
    return with_approved(run, read_approved(approved), today) if approved else today


def recipe_of(run: Run, given: Estimates, verdicts: Mapping[str, str] | None = None) -> Recipe:
    """For the run's last month, before any judgement."""
    fit, lgds, ccfs, curves = (given[name] for name in ("fit", "lgds", "ccfs", "curves"))
    parameters = Parameters(
        fit and {name: fit[name] for name in MODEL_TABLES},
        lgds["lgd_curve"] if lgds else None,
        ccfs["ccf"] if ccfs else None,
        curves and {name: curves[name] for name in ("curves", "backtest", "verdicts")},
        verdicts or {},
    )
    scale, stored, profiles = given["scale"] and dict(given["scale"]), given["profiles"], None
    if stored and "operation_profiles" in stored:
        profiles = rows_of(stored, "operation_profiles")
    elif fit and stored:
        profiles = Profiler.of(run, fit, scale)
    policy, scenarios = run.settings.ecl, scenarios_of(given["scenarios"], run.book.last_month)
    rates = read_rates(policy, run.settings.input)
    return Recipe(scale, profiles, rates, parameters, scenarios, policy)


def with_judgement(run: Run, recipe: Recipe) -> Recipe:
    """Add the overlays and floors, and what an amount is spread over if that is in several pieces.

    An amount changes what a later one is spread over, so they are gone over until none moves.
    """
    book, judgement = run.book, read_judgement(run.settings.ecl, run.settings.input)
    recipe = replace(recipe, judgement=judgement)
    if book.is_one_piece or not judgement.spreads_amounts(book.last_month):
        return recipe
    losses, totals = dict(book.each("id", _modelled_losses, recipe)), {}
    while True:
        recipe = replace(recipe, judgement=replace(judgement, totals=totals))
        found = spread_over(list(book.each("id", _overlay_bases, recipe, losses)))
        if found == totals:
            discard(list(losses.values()))
            return recipe
        totals = found


def _modelled_losses(book: Book, recipe: Recipe) -> tuple[Part | None, Rows]:
    return book.part, set_aside(book, None, recipe.modelled(book))


def _overlay_bases(book: Book, recipe: Recipe, losses: Mapping[Part | None, Rows]) -> pl.DataFrame:
    own = scanned(losses[book.part]).collect()
    return judged(own, recipe.judgement, book.last_month, recipe.measure).tally
