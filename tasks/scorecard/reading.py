"""A user's file of applications, as the columns and outcomes that a scorecard takes."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import ScorecardSettings, Settings
from ..measures import Array
from ..reading.table import UserTable
from .columns import find, require, series_of, written
from .fitting import ScorecardFit, fit_columns, obligor_header
from .model import Scorecard
from .report.data_findings import UNDECIDED
from .terms import Reason

_OUTCOME_COLUMNS = ("state", "days_past_due", "watch_flag", "default_flag")


def fit_file(
    table: UserTable, target: str, bad: str, settings: ScorecardSettings, *, seed: int
) -> ScorecardFit:
    """Fit on a file that holds its own outcome, in which the value `bad` marks a bad loan."""
    header = require(target, table.columns, "named as the target")
    outcomes = _outcomes(table, header, bad)
    known = outcomes.is_not_null()
    columns = columns_to_fit(table, settings, skipped=[header])
    months = application_months(table, settings)
    asked = any(find(name, [header]) for name in settings.features)
    fitted = fit_columns(
        {name: series.filter(known) for name, series in columns.items()},
        outcomes.drop_nulls().to_numpy(),
        settings,
        seed=seed,
        months=None if months is None else months[known.to_numpy()],
        barred={header: Reason.TARGET} if asked else {},
    )
    if not outcomes.has_nulls():
        return fitted
    words = UNDECIDED.format(rows=outcomes.null_count(), target=header)
    return replace(fitted, findings=(*fitted.findings, ("warning", words)))


def columns_to_fit(
    table: UserTable, settings: ScorecardSettings, *, skipped: Iterable[str]
) -> dict[str, pl.Series]:
    """Every column but those `skipped`: as numbers if all its values are, else as text."""
    headers = [header for header in table.columns if header not in skipped]

    def found(names: Iterable[str]) -> set[str | None]:
        return {find(name, headers) for name in names}

    numbers = found([*settings.as_is, *settings.sentinels])
    words = {
        obligor_header(settings, headers),
        *found(["operation_id", settings.time_column or ""]),
    }
    wanted = found(settings.features or headers) - found(settings.exclude)
    columns = {}
    for header in headers:
        # A fault in a column that is no candidate is no reason to stop.
        with suppress(*(() if header in wanted else (InputError,))):
            if header in numbers or (header not in words and table.is_numeric(header)):
                columns[header] = table.numbers(header)
        if header not in columns:
            columns[header] = table.text(header)
    return series_of(columns)


def columns_to_score(table: UserTable, model: Scorecard) -> dict[str, pl.Series]:
    """The model's features, each read as it was in training, and the columns that name a row."""
    if missing := [f.name for f in model.features if find(f.name, table.columns) is None]:
        raise InputError(
            f"{table.name} lacks {', '.join(map(repr, missing))}, which the model needs. "
            f"Add or rename them; its columns are: {', '.join(table.columns)}."
        )
    keys = {name: find(name, table.columns) for name in (*model.identifiers, "operation_id")}
    columns = {name: table.text(header) for name, header in keys.items() if header}
    for feature in model.features:
        header = require(feature.name, table.columns, "which the model needs")
        columns[feature.name] = table.numbers(header) if feature.numeric else table.text(header)
    # Even a model without features scores every row.
    return columns or {table.columns[0]: table.text(table.columns[0])}


def names_of(column: str, settings: Settings) -> list[str]:
    """The headers by which a column of the extracts may go. Without any, an id goes by position."""
    given = getattr(settings.columns, column)
    positions = [str(name) for name in given if isinstance(name, int)] * (column == "operation_id")
    return [*(name for name in given if isinstance(name, str)), column, *positions]


def barred_columns(table: UserTable, key: str, settings: Settings) -> dict[str, Reason]:
    """The columns of the extracts that the file repeats, which are no features."""
    reasons = dict.fromkeys(_OUTCOME_COLUMNS, Reason.AFTERWARDS) | {"obligor_id": Reason.IDENTIFIER}
    return {key: Reason.IDENTIFIER} | {
        header: reason
        for column, reason in reasons.items()
        for name in names_of(column, settings)
        if (header := table.find(name))
    }


def application_months(table: UserTable, settings: ScorecardSettings) -> Array | None:
    if settings.time_column is None:
        return None
    header = require(settings.time_column, table.columns, "named as time_column")
    months = table.months(header)
    if settings.split == "time":
        table.refuse(months.is_null(), header, "is blank, and a split by time needs every date")
    return months.cast(pl.Float64).to_numpy()


def _outcomes(table: UserTable, header: str, bad: str) -> pl.Series:
    """Whether each row's target is the value `bad`; null where it is blank."""
    target = table.text(header).alias("target")
    spelt = {value: _spelling(value) for value in target.drop_nulls().unique().sort()}
    values = list({spelling: value for value, spelling in spelt.items()}.values())
    shown = ", ".join(map(repr, values[:6])) + (" and more" if len(values) > 6 else "")
    if len(values) != 2:
        held = {0: "is blank", 1: f"has one value only, {shown}"}
        raise InputError(
            f"{table.name}: the target {header!r} "
            f"{held.get(len(values), f'has {len(values):,} values: {shown}')}. It needs exactly "
            "two, one for good loans and one for bad. Recode it, and blank the undecided rows."
        )
    bads = [value for value, spelling in spelt.items() if spelling == _spelling(bad)]
    if not bads:
        raise InputError(
            f"{table.name}: the target {header!r} has the values {shown}, and neither is {bad!r}. "
            "Say with --bad which one marks a bad loan."
        )
    return target.is_in(bads)


def _spelling(value: str) -> str:
    """One spelling for 1, 1.0, 1,0 and true, and for Bad and bad."""
    folded = value.strip().casefold()
    with suppress(ValueError):
        return written(float(folded.replace(",", ".")))
    return {"true": "1", "false": "0"}.get(folded, folded)
