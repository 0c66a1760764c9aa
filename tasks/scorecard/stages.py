"""The scorecard's one stage, which needs no other: `scorecard()`."""

from contextlib import closing
from typing import TYPE_CHECKING

from ...schemas.errors import InputError, Skipped
from ...schemas.months import month_name
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Tables
from ..runtime.stage import Analysis, stage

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
    from ..reading.table import read_in_shares
    from .counting import outcomes
    from .defaults import account_for_defaults
    from .fitting import FEWEST_OF_A_KIND, fit_columns
    from .outcomes import applications_of, label_applications
    from .reading import application_months, barred_columns, columns_to_fit, names_of
    from .report.outcome_findings import SAMPLED, TOO_FEW, of_defaults, of_outcomes
    from .tables import population
    from .terms import Fate

    settings, book = run.settings.scorecard, run.book
    assert settings.applications is not None
    through = book.last_month
    if settings.outcomes_until == "cutoff":
        through = min(run.cutoff, through)
    book.require(range(book.first_month, through + 1), "The scorecard")

    keys = names_of("operation_id", run.settings)
    with closing(read_in_shares(settings.applications, run.settings.input, keys)) as parts:
        table, shares = next(parts)
    key = table.require(*keys)
    columns = columns_to_fit(table, settings, skipped=[key]) | {key: table.text(key).alias("value")}
    applied, barred = application_months(table, settings), barred_columns(table, key, run.settings)
    del table
    histories, defaults = outcomes(book, columns[key], through=through, shares=shares)
    if not histories["entered"].count() and through == book.last_month:
        raise InputError(
            f"No {key} in {settings.applications.name} is an operation of the book. Write the "
            "identifiers as the extracts do (007 and 7 differ), or correct [scorecard] "
            "applications."
        )
    labelled = label_applications(
        applications_of(columns, key, applied),
        histories,
        first_month=book.first_month,
        through=through,
        outcome_months=settings.outcome_months,
    )
    usable = labelled["status"] == Fate.USED.value
    used, month = labelled.filter(usable), month_name(through)
    bads, goods = int(used["bad"].sum()), int((~used["bad"]).sum())
    if min(bads, goods) < FEWEST_OF_A_KIND:
        raise Skipped(TOO_FEW.format(bads=bads, goods=goods, month=month, fewest=FEWEST_OF_A_KIND))

    fitted = fit_columns(
        {name: series.filter(usable) for name, series in columns.items()},
        used["bad"].to_numpy(),
        settings,
        seed=run.settings.seed,
        months=used["entered" if applied is None else "applied"].cast(float).to_numpy(),
        obligors=used["obligor_id"],
        barred=barred,
    )
    account = account_for_defaults(defaults, labelled, fitted.samples, through=through)
    tables = {"scorecard_population": population(labelled), "scorecard_defaults": account}
    notes = [
        *(Note(level, words) for level, words in fitted.findings),
        *of_defaults(account),
        *of_outcomes(labelled, settings.outcome_months, month),
    ]
    if shares > 1:
        notes.append(Note("info", SAMPLED.format(shares=shares, rows=len(labelled))))
    return Output({**fitted.tables, **tables}, notes, {"scorecard.json": fitted.model.to_json()})
