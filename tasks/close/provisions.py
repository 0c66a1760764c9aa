"""A month's provision with its basis: as a run published it, or as a stage hands it on."""

from dataclasses import dataclass

import polars as pl

from ...schemas.months import month_number
from ...schemas.settings import EclSettings
from ..ecl.positions import Parameters, Scenarios
from ..ecl.published import Basis, has_basis, terms_of
from ..runtime.handover import Rows, Tables
from ..runtime.pieces import in_piece, rows_of
from ..runtime.published import PublishedRun
from ..runtime.versions import code_version
from ..warehouse.book import Book
from ..warehouse.parts import Stored
from . import tables
from .counting import written_off
from .peeling import Provision, Step, changes, totals

# What no cause needs: names, and results that are worked out again.
_UNREAD = [
    *("obligor_id", "first_grade", "flags", "stage_reason", "pd_source", "amortisation", "age"),
    *("ecl_base", "ecl_optimistic", "ecl_pessimistic", "ecl_uncorrected", "ecl_undrawn"),
    *("ecl_overlay", "ecl_floor", "lgd", "highest_lgd", "life_months", "horizon_months"),
    *("pd_12m", "pd_lifetime", "pd_at_origination"),
]


@dataclass(frozen=True)
class Kept:
    """A month's `ecl_operations`, with the `terms` that measure them again if those were kept."""

    month: int
    operations: Rows
    terms: tuple[Parameters, Scenarios, EclSettings] | None
    same_code: bool = True

    def of(self, book: Book) -> Provision:
        own = in_piece(self.operations, book, [pl.exclude(_UNREAD)])
        return Provision(self.month, own, self.terms and Basis(own, *self.terms), self.same_code)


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


def handed_on(month: int, tables: Tables, name: str) -> Kept:
    return Kept(month, rows_of(tables, name), terms_of(tables))


def roll_forward(book: Book, before: Kept, now: Kept) -> Rolled:
    opening, closing = before.of(book), now.of(book)
    opened, movers = (
        totals(opening.operations),
        tables.movers(opening.operations, closing.operations),
    )
    steps = changes(opening, closing, written_off(book, opening.month))
    # So that they are not held beside the copies of those that stayed.
    del opening, closing
    return Rolled(opened, list(steps), movers)


def quality_sums(book: Book, operations: Rows) -> pl.DataFrame:
    columns = ["stage", "grade", "pd_12m", "exposure", "undrawn", "ecl"]
    return tables.quality_sums(in_piece(operations, book, columns))
