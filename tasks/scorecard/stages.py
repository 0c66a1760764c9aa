"""The scorecard's one stage, which needs no other: `scorecard()`."""

from typing import TYPE_CHECKING

from ...schemas.errors import Skipped
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage
from ..warehouse.parts import Stored

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .report.section import section

    return section(tables, settings)


SCORECARD = Analysis(
    __name__,
    Text("Application scorecard", "Scoring de aceitação"),
    ["scorecard"],
    _section,
    remedy=Text(
        "Review it before deciding applications on it.",
        "Reveja-o antes de decidir propostas com ele.",
    ),
    model=True,
)


def _has_applications(run: Run) -> None:
    if run.settings.scorecard.applications is None:
        raise Skipped(
            Text(
                "No file of applications is named in [scorecard] applications.",
                "Não foi indicado um ficheiro de propostas em [scorecard] applications.",
            )
        )


@stage(
    SCORECARD,
    settings=["scorecard", "seed", "input", "columns"],
    book=True,
    large=True,
    requires=_has_applications,
)
def scorecard(run: Run) -> Output:
    from .counting import outcomes
    from .sample import fit_sample, read_sample

    settings, book = run.settings, run.book
    assert settings.scorecard.applications is not None
    through = book.last_month
    if settings.scorecard.outcomes_until == "cutoff":
        through = min(run.cutoff, through)
    book.require(range(book.first_month, through + 1), "The scorecard")
    sample = book.once(read_sample, Stored(settings.scorecard.applications), settings)
    found = list(book.each("operation", outcomes, sample.ids, through, sample.shares))
    if isinstance(fitted := book.once(fit_sample, sample, found, settings, through), Skipped):
        raise fitted
    return fitted
