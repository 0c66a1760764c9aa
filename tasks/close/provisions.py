"""A month's provision with its basis: as a run published it, or as estimated again."""

from dataclasses import dataclass, replace

import polars as pl

from ...schemas.months import month_number
from ...schemas.settings import EclSettings
from ..ecl.exposure import loan_terms
from ..ecl.month import Recipe, in_force, recipe_of
from ..ecl.positions import Parameters, Scenarios
from ..ecl.published import Basis, has_basis, terms_of
from ..runtime.dag import Earlier
from ..runtime.handover import Rows, Run
from ..runtime.pieces import in_piece, rows_of
from ..runtime.published import PublishedRun
from ..runtime.versions import code_version
from ..warehouse.book import Book
from ..warehouse.parts import Stored
from . import tables
from .counting import written_off
from .peeling import Provision, Step, changes

_GIVEN = ("scale", "scenarios", "curves", "fit", "profiles", "lgds", "ccfs", "cycle", "macro")


@dataclass(frozen=True)
class Kept:
    """A month's `ecl_operations`, with the `terms` that measure them again if those were kept."""

    month: int
    operations: Rows
    terms: tuple[Parameters, Scenarios, EclSettings] | None
    same_code: bool = True

    def of(self, book: Book) -> Provision:
        own = in_piece(self.operations, book)
        return Provision(self.month, own, self.terms and Basis(own, *self.terms), self.same_code)


@dataclass(frozen=True)
class Estimated:
    """A month that no run has closed: its `ecl_closing`, and what that was worked out from."""

    month: int
    closing: Rows
    recipe: Recipe

    def of(self, book: Book) -> Provision:
        recipe, losses = self.recipe, in_piece(self.closing, book).drop("segment")
        positions = recipe.positions(book.up_to(self.month))
        terms = loan_terms(positions, recipe.parameters, recipe.policy).drop("stage")
        own = terms.join(losses, "operation_id", validate="1:1", maintain_order="left")
        return Provision(self.month, own, recipe.basis(own))


@dataclass(frozen=True)
class Rolled:
    """A piece's totals at the opening and for each step, and its largest movers."""

    opened: pl.DataFrame
    steps: list[Step]
    movers: pl.DataFrame


def published(run: PublishedRun) -> Kept:
    terms = terms_of(run) if has_basis(run) else None
    same_code = run.manifest["code_version"] == code_version()
    return Kept(month_number(run.month), Stored(run.table_path("ecl_operations")), terms, same_code)


def estimated(run: Run, month: int, earlier: Earlier) -> Estimated:
    """With today's settings and files, as the opening of `ecl_movement` is."""
    then = replace(run, book=run.book.up_to(month))
    given = in_force(then, {name: earlier.tables(name) for name in _GIVEN})
    closing = earlier.tables("closing")
    assert closing
    return Estimated(month, rows_of(closing, "ecl_closing"), recipe_of(then, given))


def roll_forward(book: Book, before: Kept | Estimated, now: Kept) -> Rolled:
    opening, closing = before.of(book), now.of(book)
    steps = changes(opening, closing, written_off(book, opening.month))
    return Rolled(
        tables.totals(opening.operations),
        [(cause, tables.totals(state)) for cause, state in steps],
        tables.movers(opening.operations, closing.operations),
    )
