"""Counting what each rule finds, and testing totals and reported figures against their fences."""

from collections.abc import Iterator

import polars as pl

from ...schemas.months import month_name, month_ranges
from ...schemas.settings import QualitySettings
from ...schemas.text import Text, joined
from ..reading.table import read_table
from ..runtime.handover import Note, Run
from .fences import tukey_fences
from .rules import series_name

_OUTLIERS = Text(
    "Data quality: in {month}, outside the fences of earlier periods: {series}.",
    "Qualidade dos dados: em {month}, fora das barreiras dos períodos anteriores: {series}.",
)
_IN_LINE = Text(
    "Data quality: in {month}, within the fences of earlier months: {series}.",
    "Qualidade dos dados: em {month}, dentro das barreiras dos meses anteriores: {series}.",
)
_TOO_FEW = Text(
    "Data quality: not tested, for want of a latest value or of {needed} earlier ones: {series}.",
    "Qualidade dos dados: sem teste, por falta do último valor ou de {needed} anteriores: "
    "{series}.",
)
_BLANK = Text(
    "Data quality: filled in the month before, but blank throughout {month}: {columns}.",
    "Qualidade dos dados: com valores no mês anterior, mas sem nenhum em {month}: {columns}.",
)
_MISSING = Text("Never loaded: {months}.", "Meses nunca carregados: {months}.")


def newest(fences: pl.DataFrame) -> pl.DataFrame:
    """The last value of each series and measure, where it has fences."""
    last = pl.col("month") == pl.col("month").max().over("source", "series")
    return fences.filter(last & pl.col("outlier").is_not_null())


def _tested(values: pl.DataFrame, settings: QualitySettings) -> Iterator[pl.DataFrame]:
    known = values.drop_nulls("value").cast({"value": pl.Float64})
    for (source, series), rows in known.group_by("source", "series", maintain_order=True):
        level = rows.sort("month")
        change = level.with_columns(pl.col("value").diff()).slice(1)
        for measure, part in (("level", level), ("change", change)):
            fences = tukey_fences(
                part["value"], fence=settings.fence, min_history=settings.min_history
            )
            yield fences.with_columns(
                pl.Series("month", map(month_name, part["month"]), pl.String),
                source=pl.lit(source),
                series=pl.lit(series),
                measure=pl.lit(measure),
            )


def _figures(run: Run) -> pl.DataFrame:
    assert run.settings.quality.figures
    table = read_table(run.settings.quality.figures, run.settings.input)
    period = table.require("period", "periodo", "month", "mes", "date", "data")
    series = table.require("series", "serie", "rubrica")
    figures = pl.DataFrame(
        {
            "month": table.months(period),
            "series": table.text(series),
            "value": table.numbers(table.require("value", "valor")),
        }
    )
    table.refuse(figures["month"].is_null(), period, "is blank. Give every row a period")
    table.refuse(figures["series"].is_null(), series, "is blank. Name every row's series")
    twice = figures.select("month", "series").is_duplicated() & ~figures.is_duplicated()
    table.refuse(twice, series, "has two values for one period. Keep the right one")
    return figures.unique().filter(pl.col("month") <= run.book.last_month).sort("series", "month")


def _notes(fences: pl.DataFrame, values: pl.DataFrame, settings: QualitySettings) -> Iterator[Note]:
    key = ["source", "series", "measure"]
    due = (
        values.filter(pl.col("value").is_not_null().any().over("source", "series"))
        .group_by("source", "series", maintain_order=True)
        .agg(pl.col("month").max())
        .with_columns(pl.col("month").map_elements(month_name, pl.String))
        .join(pl.DataFrame({"measure": ["level", "change"]}), how="cross", maintain_order="left")
    )
    last = due.join(fences, [*key, "month"], "left", maintain_order="left")
    for (month,), rows in last.filter("outlier").group_by("month", maintain_order=True):
        yield Note("action", _OUTLIERS.format(month=month, series=_listed(rows)))
    untested = last.filter(pl.col("outlier").is_null())
    if untested.height:
        series = _listed(untested.unique(["source", "series"], keep="first", maintain_order=True))
        yield Note("inconclusive", _TOO_FEW.format(needed=settings.min_history, series=series))
    totals = last.filter(source="book")
    if not totals["outlier"].any():
        # A share that never moved is of a state that the extract cannot show, or does not use.
        moved = fences.filter(pl.col("value") != 0, source="book", measure="change")["series"]
        can_cross = pl.col("series").is_in(moved.to_list()) & (
            (pl.col("low") > 0) | (pl.col("high") < 1)
        )
        shown = totals.filter(
            pl.col("outlier").is_not_null().all().over("series"),
            ~pl.col("series").str.ends_with("_share") | can_cross,
            measure="level",
        )
        if shown.height:
            yield Note("passed", _IN_LINE.format(month=shown["month"][0], series=_listed(shown)))


def _listed(rows: pl.DataFrame) -> Text:
    names = [series_name(*row) for row in rows["source", "series", "measure"].iter_rows()]
    return joined([*names[:8], *["…"] * (len(names) > 8)], "; ")


def _absences(months: pl.DataFrame, missing: list[int]) -> Iterator[Note]:
    filled = months["columns"].to_list()
    # A flag may well be blank in a month when nobody has it.
    lost = [name for name in filled[-2:][0] if name not in filled[-1] and "_flag" not in name]
    if lost:
        month = month_name(months["month"][-1])
        yield Note("action", _BLANK.format(month=month, columns=", ".join(lost)))
    if missing:
        ranges = month_ranges(missing)
        yield Note("warning", _MISSING.format(months=Text(ranges, ranges.replace(" to ", " a "))))
