"""The scorecard of a run: reading its applications, and fitting it once their outcomes are known.

Each holds the whole sample, so a worker does it where there is a cluster.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...schemas.errors import InputError, Skipped
from ...schemas.months import month_name
from ...schemas.settings import Settings
from ..reading.table import read_in_shares
from ..runtime.handover import Note, Output, Rows
from ..runtime.pieces import handed_on, in_piece
from ..warehouse.book import Book
from ..warehouse.parts import Stored
from .counting import gathered_outcomes
from .defaults import account_for_defaults
from .fitting import FEWEST_OF_A_KIND, fit_columns
from .outcomes import applications_of, label_applications
from .reading import application_months, barred_columns, columns_to_fit, names_of
from .report.outcome_findings import SAMPLED, TOO_FEW, of_defaults, of_outcomes
from .tables import population
from .terms import Fate, Reason


@dataclass(frozen=True)
class Sample:
    """The first of so many `shares` of a file. `rows` has a column for each of `headers`, in order.

    `ids` has each row's `operation_id`, and the month it `applied` if the file says.
    """

    file: str
    shares: int
    headers: list[str]
    key: str
    barred: dict[str, Reason]
    rows: Rows
    ids: Rows


def read_sample(book: Book, file: Stored, settings: Settings) -> Sample:
    keys = names_of("operation_id", settings)
    with closing(read_in_shares(file.path, settings.input, keys)) as parts:
        table, shares = next(parts)
    key = table.require(*keys)
    columns = columns_to_fit(table, settings.scorecard, skipped=[key]) | {key: table.text(key)}
    ids = columns[key].to_frame("operation_id")
    if (applied := application_months(table, settings.scorecard)) is not None:
        ids = ids.with_columns(applied=pl.Series(applied))
    rows = pl.DataFrame({str(place): series for place, series in enumerate(columns.values())})
    barred = barred_columns(table, key, settings)
    kept = (handed_on(book, frame) for frame in (rows, ids))
    return Sample(file.path.name, shares, list(columns), key, barred, *kept)


def fit_sample(
    book: Book,
    sample: Sample,
    found: Sequence[tuple[Rows, Rows]],
    settings: Settings,
    through: int,
) -> Output | Skipped:
    """`found` are the `outcomes` of each shard of the book."""
    chosen, ids, key = settings.scorecard, in_piece(sample.ids, book), sample.key
    rows = (series.alias("value") for series in in_piece(sample.rows, book))
    columns = dict(zip(sample.headers, rows, strict=True))
    applied: np.ndarray | None = ids["applied"].to_numpy() if "applied" in ids else None
    histories, defaults = gathered_outcomes(book, found, len(ids))
    if not histories["entered"].count() and through == book.last_month:
        raise InputError(
            f"No {key} in {sample.file} is an operation of the book. Write the identifiers as the "
            "extracts do (007 and 7 differ), or correct [scorecard] applications."
        )
    labelled = label_applications(
        applications_of(columns, key, applied),
        histories,
        first_month=book.first_month,
        through=through,
        outcome_months=chosen.outcome_months,
    )
    usable = labelled["status"] == Fate.USED.value
    used, month = labelled.filter(usable), month_name(through)
    bads, goods = int(used["bad"].sum()), int((~used["bad"]).sum())
    if min(bads, goods) < FEWEST_OF_A_KIND:
        return Skipped(TOO_FEW.format(bads=bads, goods=goods, month=month, fewest=FEWEST_OF_A_KIND))

    fitted = fit_columns(
        {name: series.filter(usable) for name, series in columns.items()},
        used["bad"].to_numpy(),
        chosen,
        seed=settings.seed,
        months=used["entered" if applied is None else "applied"].cast(float).to_numpy(),
        obligors=used["obligor_id"],
        barred=sample.barred,
    )
    account = account_for_defaults(defaults, labelled, fitted.samples, through=through)
    tables = {"scorecard_population": population(labelled), "scorecard_defaults": account}
    notes = [
        *(Note(level, words) for level, words in fitted.findings),
        *of_defaults(account),
        *of_outcomes(labelled, chosen.outcome_months, month),
    ]
    if sample.shares > 1:
        notes.append(Note("info", SAMPLED.format(shares=sample.shares, rows=len(labelled))))
    return Output({**fitted.tables, **tables}, notes, {"scorecard.json": fitted.model.to_json()})
