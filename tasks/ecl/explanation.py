"""One operation's loss, in lines that an auditor can add up by hand."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any

import polars as pl

from ...schemas.errors import InputError
from ...schemas.months import month_name, month_number
from ...schemas.text import State, Text, joined
from ..macro.report.labels import scenario_label
from ..runtime.published import PublishedRun
from .losses import monthly_terms
from .published import require_unaltered, terms_of
from .report import explanation_labels as words
from .report.labels import MODELLED, PROVISION, SCHEDULES, stated_value
from .terms import FlagWords, Kind, PdSource, Reason

Words = Text | str


@dataclass(frozen=True)
class Sheet:
    """Rows under their headings, if any. The first `labels` columns are words, not figures."""

    headings: Sequence[Words]
    rows: Sequence[Sequence[Words]]
    labels: int = 1


Part = Text | Sheet


def position_of(run: PublishedRun, operation: str) -> pl.DataFrame:
    require_unaltered(run, "ecl_operations")
    if (position := _rows_of(run, "ecl_operations", operation)).is_empty():
        raise InputError(
            f"Operation {operation!r} is not on the book in {run.month}, which run {run.id} "
            "reports. Write it as the extract does (007 and 7 differ), or give --month."
        )
    return position


def explanation(
    run: PublishedRun, position: pl.DataFrame, history: pl.DataFrame | None
) -> Iterator[Part]:
    """`history` is the warehouse's, and None if that cannot be read."""
    basis, row = terms_of(run), position.row(0, named=True)
    yield words.TITLE.format(**row, month=run.month, run=run.id)
    if history is not None:
        yield from (words.HISTORY, _history(history))
    yield words.STAGE.format(stage=row["stage"], reason=Reason(row["stage_reason"]).text)
    yield Sheet([], list(_facts(row)), labels=2)
    if "ecl_approval" in run.manifest["tables"]:
        yield words.APPROVED.format(**run.table("ecl_approval").row(0, named=True))
    if row["ecl"] is None and row["ecl_modelled"] is None:
        yield words.UNMEASURED
        return
    marks = pl.DataFrame(schema={"kind": pl.String, "value": pl.Float64})
    if "ecl_adjustments" in run.manifest["tables"]:
        require_unaltered(run, "ecl_adjustments")
        marks = _rows_of(run, "ecl_adjustments", row["operation_id"])
    yield words.METHOD.format(stage=row["stage_modelled"])
    cents, month, lines = _Cents(row["ecl_modelled"], row["ecl"]), month_number(run.month), []
    for name, sheet, subtotal in _months(monthly_terms(position, *basis), month, cents):
        yield from (name, sheet)
        lines.append([name, _money(subtotal)])
    # Another version's arithmetic must show, and never hide in the rounding.
    if abs(gap := (row["ecl_modelled"] or 0) - cents.exact) >= 0.005:
        lines.append([words.UNEXPLAINED, _money(cents.add(gap))])
    lines.append([joined(["=", MODELLED], " "), _money(cents.shown / 100)])
    for mark in marks.iter_rows(named=True):
        value = stated_value(Kind(mark["kind"]), mark["value"])
        label = words.FLOOR if mark["kind"] == Kind.FLOOR else words.OVERLAY
        lines.append([label.format(**mark | {"value": value}), _money(cents.add(mark["effect"]))])
    lines.append([joined(["=", PROVISION], " "), _money(row["ecl"] or 0)])
    yield from (words.SUM, Sheet([], lines))
    given = dict(marks.select("kind", "value").rows())
    imposed = {kind.value: given.get(kind.value) for kind in (Kind.STAGE, Kind.LGD)}
    if any(value is not None for value in imposed.values()):
        yield words.IMPOSED
        terms = monthly_terms(position, *basis, pl.DataFrame([imposed]).cast(pl.Float64))
        for name, sheet, _ in _months(terms, month, _Cents()):
            yield from (name, sheet)


class _Cents:
    """Rounds the running total rather than each line, so that the lines shown add up.

    On reaching one of `totals` it takes that very number, so half a cent is rounded the same way.
    """

    def __init__(self, *totals: float | None) -> None:
        self.exact, self.shown, self.totals = 0.0, 0, list(filter(None, totals))

    def add(self, amount: float) -> float:
        self.exact += amount
        self.exact = next(
            (x for x in self.totals if isclose(x, self.exact, rel_tol=1e-12)), self.exact
        )
        before, self.shown = self.shown, round(round(self.exact, 2) * 100)
        return (self.shown - before) / 100


def _months(terms: pl.DataFrame, month: int, cents: _Cents) -> Iterator[tuple[Text, Sheet, float]]:
    for part in terms.partition_by("scenario"):
        start, weight = cents.shown, part["weight"][0]
        rows: list[list[Words]] = [
            [
                month_name(month + row["month"]),
                *(_figure(row[name], form) for name, form in words.FORMS.items()),
                _money(cents.add(weight * row["loss"])),
            ]
            for row in part.iter_rows(named=True)
        ]
        subtotal, blank = (cents.shown - start) / 100, [""] * (len(words.FORMS) - 1)
        rows.append(["=", *blank, _figure(part["loss"].sum(), ",.4f"), _money(subtotal)])
        name = words.SCENARIO.format(name=scenario_label(part["scenario"][0]), weight=weight)
        yield name, Sheet(words.TERMS, rows), subtotal


def _history(history: pl.DataFrame) -> Sheet:
    rows = [
        [
            month_name(month),
            segment,
            words.SETTLED if state == "settled" else State(state).text,
            rating or "",
            _figure(days, ","),
            _figure(exposure, ",.2f"),
        ]
        for month, segment, state, days, rating, exposure in history.iter_rows()
    ]
    return Sheet(words.HISTORY_HEADINGS, rows, labels=4)


def _facts(row: dict[str, Any]) -> Iterator[list[Words]]:
    for name, (label, form) in words.FACTS.items():
        if row[name] is not None:
            yield [label, _figure(row[name], form) if form else row[name]]
    if row["stage"] < 3:
        yield [words.SOURCE, PdSource(row["pd_source"]).text]
        yield [words.AMORTISATION, SCHEDULES[row["amortisation"]]]
    if row["flags"]:
        yield [words.FLAGS, joined([FlagWords(x).text for x in row["flags"].split("; ")], "; ")]


def _rows_of(run: PublishedRun, table: str, operation: str) -> pl.DataFrame:
    rows = pl.scan_parquet(run.table_path(table), glob=False, hive_partitioning=False)
    return rows.filter(pl.col("operation_id") == operation).collect()


def _figure(value: Any, form: str) -> Words:
    field = f"{{x:{form}}}"
    return "" if value is None else Text(field, field).format(x=value)


def _money(value: float) -> Words:
    return _figure(value, ",.2f")
