"""The scorecard's one stage, which needs no other: `scorecard()`."""

from typing import TYPE_CHECKING

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..runtime.handover import Note, Output, Run, Skipped, Tables
from ..runtime.stage import Analysis, stage

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .section import section

    return section(tables, settings)


SCORECARD = Analysis(
    __name__, Text("Application scorecard", "Scoring de aceitação"), ["scorecard"], _section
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
    import polars as pl

    from ..reading.table import read_table
    from . import wording
    from .defaults import account_for_defaults
    from .fitting import FEWEST_OF_A_KIND, fit_columns
    from .outcomes import label_applications
    from .reading import application_months, columns_to_fit
    from .steps import _OUTCOME_COLUMNS, _TOO_FEW, _UNUSED, MODEL_FILE, _of_outcomes

    settings, book, mapped = run.settings.scorecard, run.book, run.settings.columns
    assert settings.applications is not None
    through = book.last_month
    if settings.outcomes_until == "cutoff":
        through = min(run.cutoff, through)
    book.require(range(book.first_month, through + 1), "The scorecard")
    table = read_table(settings.applications, run.settings.input)

    def names(column: str) -> list[str]:
        return [*(name for name in getattr(mapped, column) if isinstance(name, str)), column]

    key = table.require(*names("operation_id"))
    columns = columns_to_fit(table, settings, skipped=[key]) | {key: table.text(key).alias("value")}
    applied = application_months(table, settings)
    cells = pl.DataFrame({str(index): series for index, series in enumerate(columns.values())})
    applications = pl.DataFrame({"operation_id": columns[key], "content": cells.hash_rows()})
    history = book.query(
        "sql/scorecard/outcomes.sql",
        frames={"applied": applications[["operation_id"]]},
        through=through,
    )
    if history.is_empty() and through == book.last_month:
        raise InputError(
            f"No {key} in {table.name} is an operation of the book. Write the identifiers as the "
            "extracts do (007 and 7 differ), or correct [scorecard] applications."
        )
    dates = pl.lit(None) if applied is None else pl.Series(applied, nan_to_null=True)
    labelled = label_applications(
        applications.with_columns(applied=dates.cast(pl.Int64)),
        history,
        first_month=book.first_month,
        through=through,
        outcome_months=settings.outcome_months,
    )
    usable = labelled["status"] == wording.USED.en
    used = labelled.filter(usable)
    bads, goods = int(used["bad"].sum()), int((~used["bad"]).sum())
    if min(bads, goods) < FEWEST_OF_A_KIND:
        month = month_name(through)
        raise Skipped(_TOO_FEW.format(bads=bads, goods=goods, month=month, fewest=FEWEST_OF_A_KIND))

    barred = {key: wording.IDENTIFIER.en}
    for column in (*_OUTCOME_COLUMNS, "obligor_id"):
        reason = wording.AFTERWARDS if column in _OUTCOME_COLUMNS else wording.IDENTIFIER
        barred |= {header: reason.en for name in names(column) if (header := table.find(name))}
    fitted = fit_columns(
        {name: series.filter(usable) for name, series in columns.items()},
        used["bad"].to_numpy(),
        settings,
        seed=run.settings.seed,
        months=used["entered" if applied is None else "applied"].cast(pl.Float64).to_numpy(),
        obligors=used["obligor_id"],
        barred=barred,
    )
    population = labelled.group_by("status").agg(rows=pl.len().cast(pl.Int64))
    population = population.sort(pl.col("status") != wording.USED.en, "status")
    defaults = book.query("sql/scorecard/defaults.sql")
    account = account_for_defaults(defaults, labelled, fitted.samples, through=through)
    notes = [Note(level, words) for level, words in fitted.findings]
    if lost := int(account.filter(used=False)["defaults"].sum()):
        notes.append(Note("info", _UNUSED.format(lost=lost, all=len(defaults))))
    return Output(
        {**fitted.tables, "scorecard_population": population, "scorecard_defaults": account},
        [*notes, *_of_outcomes(labelled, settings.outcome_months, month_name(through))],
        {MODEL_FILE: fitted.model.to_json()},
    )
