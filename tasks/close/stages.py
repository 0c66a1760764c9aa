"""The stages of the close: the roll-forward, the disclosure of credit quality, and hindsight."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ...schemas.errors import InputError, Skipped, WorkspaceError
from ...schemas.months import month_name, month_number
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.closes import booked, opening_close
from ..runtime.dag import NO_EARLIER_MONTH, Earlier
from ..runtime.handover import Output, Run, Tables
from ..runtime.hashes import file_hash
from ..runtime.published import PublishedRun, published_runs, restated_months
from ..runtime.stage import Analysis, stage
from ..warehouse.parts import Stored
from .terms import Source

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


CLOSE = Analysis(
    __name__,
    Text("Month-end close", "Fecho do mês"),
    section=_section,
    remedy=Text("Explain the movement before closing.", "Explique a variação antes de fechar."),
    part="whole",
)

_NOTHING_BEFORE = Text(
    "A roll-forward needs an earlier close or delivery.",
    "A reconciliação requer um fecho ou uma entrega anterior.",
)
_NO_ESTIMATE = Text(
    "No earlier month is closed, and the preceding one cannot be estimated: {error}",
    "Nenhum mês anterior está fechado, e não é possível estimar o precedente: {error}",
)
_NO_RUN = Text(
    "Hindsight needs a close or a run with a provision for {month}.",
    "A retrospetiva requer um fecho ou uma execução com imparidade de {month}.",
)


def _closed_before(run: Run) -> PublishedRun | None:
    entry = opening_close(run.workspace, month_name(run.book.last_month))
    return entry and entry.run(run.workspace)


def _a_year_ago(run: Run) -> tuple[Source, PublishedRun]:
    month = month_name(run.book.last_month - 12)
    if entry := booked(run.workspace).get(month):
        return Source.CLOSE, entry.run(run.workspace)
    for found in reversed(published_runs(run.workspace)):
        # A damaged run that nobody booked must not fail every later one.
        with suppress(WorkspaceError, InputError):
            if found.month != month:
                continue
            held = file_hash(found.table_path("ecl_operations"), run.workspace)
            if held == found.manifest["tables"]["ecl_operations"]:
                return Source.RUN, found
    raise Skipped(_NO_RUN.format(month=month))


def _named(run: PublishedRun | None) -> Any:
    return run and [run.id, run.manifest["tables"]]


def _has_a_year_ago(run: Run) -> None:
    _a_year_ago(run)


@stage(
    CLOSE,
    settings=["ecl", "input", "scorecard.applications", "columns", "macro"],
    book=True,
    also_reads=lambda run: _named(_closed_before(run)),
)
def ecl_rollforward(run: Run, *, provision: Tables, earlier: Earlier = NO_EARLIER_MONTH) -> Output:
    """Lead from the last booked provision to this month's, cause by cause."""
    import polars as pl

    from ...schemas.tables import from_rows
    from . import provisions, tables
    from .peeling import totals
    from .report.findings import rollforward_findings

    book, closed, restated = run.book, _closed_before(run), []
    closing = provisions.handed_on(book.last_month, provision, "ecl_operations")
    if closed:
        opening = provisions.published(closed)
        parts = list(book.each("id", provisions.roll_forward, opening, closing))
        opened = tables.booked_totals(closed.table("ecl"))
        restated = restated_months(closed, book.contents.digests(month_number(closed.month)))
    elif earlier.month is None:
        raise Skipped(_NOTHING_BEFORE)
    elif earlier.error:
        raise Skipped(_NO_ESTIMATE.format(error=earlier.error))
    else:
        estimate = earlier.tables("closing")
        assert estimate
        opening = provisions.handed_on(earlier.month, estimate, "ecl_closing")
        try:
            parts = list(book.each("id", provisions.roll_forward, opening, closing))
        except InputError as error:
            raise Skipped(_NO_ESTIMATE.format(error=str(error))) from None
        opened = totals(pl.concat(part.opened for part in parts))
    steps = (step for part in parts for step in part.steps)
    rolled = tables.rollforward(opened, steps, tables.booked_totals(provision["ecl"]))
    source = Source.CLOSE if closed else Source.ESTIMATE
    months = month_name(opening.month), month_name(closing.month)
    measurable = bool(opening.terms)
    made = {
        "ecl_opening": from_rows(
            "ecl_opening", [(*months, source.value, closed and closed.id, measurable)]
        ),
        "ecl_rollforward": rolled,
        "ecl_movers": tables.largest(pl.concat(part.movers for part in parts)),
        "disclosure_movement": tables.movement_by_stage(rolled),
    }
    notes = rollforward_findings(made, restated, write_offs="written_off" in book.columns)
    return Output(made, list(notes))


@stage(CLOSE, book=True)
def disclosure_quality(run: Run, *, provision: Tables, scale: Tables | None = None) -> Output:
    """Add up the book by grade and by PD band, in each stage."""
    from ..runtime.pieces import rows_of
    from ..warehouse.book import added
    from .provisions import quality_sums
    from .tables import quality

    grades = scale["rating_scale"].sort("rank")["grade"].to_list() if scale else []
    parts = run.book.each("id", quality_sums, rows_of(provision, "ecl_operations"))
    return Output({"disclosure_quality": quality(added(parts, ["stage", "grade", "band"]), grades)})


@stage(
    CLOSE,
    book=True,
    requires=_has_a_year_ago,
    also_reads=lambda run: [(found := _a_year_ago(run))[0], _named(found[1])],
)
def ecl_hindsight(run: Run, *, provision: Tables, scale: Tables | None = None) -> Output:
    """Hold the loss that was expected a year ago against the defaults and write-offs since."""
    import polars as pl

    from ...schemas.tables import conformed
    from ..runtime.pieces import rows_of
    from .hindsight import added, look_back
    from .report.findings import hindsight_findings

    (source, then), book = _a_year_ago(run), run.book
    both = Stored(then.table_path("ecl_operations")), rows_of(provision, "ecl_operations")
    since = month_number(then.month)
    found = added(pl.concat(book.each("id", look_back, *both, since, scale and dict(scale))))
    about = {"from_month": then.month, "source": source.value, "run_id": then.id}
    found = conformed(
        "ecl_hindsight", found.with_columns(**{k: pl.lit(x) for k, x in about.items()})
    )
    return Output({"ecl_hindsight": found}, list(hindsight_findings(found)))
