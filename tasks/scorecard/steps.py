"""The work of the stage `scorecard`: applications from a file, outcomes from the warehouse."""

from collections.abc import Iterator

import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.text import Text
from ..ingest import read_table
from ..run import Note, Output, Run, Skipped
from . import wording
from .defaults import account_for_defaults
from .fitting import FEWEST_OF_A_KIND, fit_columns
from .outcomes import label_applications
from .reading import application_months, columns_to_fit

MODEL_FILE = "scorecard.json"

_OUTCOME_COLUMNS = ("state", "days_past_due", "watch_flag", "default_flag")
_TOO_FEW = Text(
    "The applications have {bads:,} bad and {goods:,} good loans with a known outcome by {month}. "
    "A scorecard needs at least {fewest} of each.",
    "As propostas têm {bads:,} maus e {goods:,} bons créditos com desfecho conhecido até {month}. "
    "Um modelo de scoring exige pelo menos {fewest} de cada.",
)
_EVER = Text(
    "A bad loan is one ever in default by {month}. Young operations have had less time to default, "
    "so the PD has no fixed horizon: [scorecard] outcome_months sets one.",
    "É mau o crédito que esteve em incumprimento até {month}. As operações recentes tiveram menos "
    "tempo para incumprir, pelo que a PD não tem horizonte fixo: defina-o em [scorecard] "
    "outcome_months.",
)
_WITHIN = Text(
    "A bad loan is one in default within {months} months of entering the book, up to {month}.",
    "É mau o crédito em incumprimento até {months} meses após entrar na carteira, com dados "
    "até {month}.",
)
_ALL_STOCK = Text(
    "Every operation was on the book in its first month, so outcomes are counted from that month "
    "and not from the application.",
    "Todas as operações já estavam na carteira no primeiro mês, pelo que o desfecho conta desde "
    "esse mês e não desde a proposta.",
)
_CONFLICTS = Text(
    "{rows:,} rows of applications were left out because they give one operation different values, "
    "such as {example}.",
    "Ficaram de fora {rows:,} linhas de propostas que dão valores diferentes à mesma operação, "
    "como {example}.",
)
_UNUSED = Text(
    "Of {all:,} operations that defaulted, {lost:,} are not among the scorecard's bad loans. The "
    "account of defaults says why.",
    "Das {all:,} operações que entraram em incumprimento, {lost:,} não estão entre os maus "
    "créditos do modelo de scoring. O quadro dos incumprimentos indica o motivo.",
)


def fit(run: Run) -> Output:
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
        "scorecard/outcomes", frames={"applied": applications[["operation_id"]]}, through=through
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
    defaults = book.query("scorecard/defaults")
    account = account_for_defaults(defaults, labelled, fitted.samples, through=through)
    notes = [Note(level, words) for level, words in fitted.findings]
    if lost := int(account.filter(used=False)["defaults"].sum()):
        notes.append(Note("info", _UNUSED.format(lost=lost, all=len(defaults))))
    return Output(
        {**fitted.tables, "scorecard_population": population, "scorecard_defaults": account},
        [*notes, *_of_outcomes(labelled, settings.outcome_months, month_name(through))],
        {MODEL_FILE: fitted.model.to_json()},
    )


def _of_outcomes(labelled: pl.DataFrame, months: int | None, month: str) -> Iterator[Note]:
    yield Note("info", (_WITHIN if months else _EVER).format(months=months, month=month))
    if months and labelled.filter(status=wording.USED.en)["stock"].any():
        yield Note("warning", _ALL_STOCK)
    if len(conflicts := labelled.filter(status=wording.CONFLICT.en)["operation_id"]):
        yield Note("warning", _CONFLICTS.format(rows=len(conflicts), example=conflicts.min()))
