"""Counting what each rule finds, and testing totals and reported figures against their fences."""

from collections.abc import Iterator

import polars as pl

from ...schemas.months import month_name, month_ranges
from ...schemas.settings import QualitySettings
from ...schemas.tables import polars_schema
from ...schemas.text import Text, joined
from ..ingest import read_table
from ..run import Note, Output, Run
from .fences import tukey_fences
from .rules import RULES, TOTALS, series_name

_OUTLIERS = Text(
    "Data quality: in {month}, outside the fences of earlier periods: {series}.",
    "Qualidade dos dados: em {month}, fora das barreiras dos períodos anteriores: {series}.",
)
_IN_LINE = Text(
    "Data quality: the totals of {month} are within the fences of earlier months.",
    "Qualidade dos dados: os totais de {month} estão dentro das barreiras dos meses anteriores.",
)
_TOO_FEW = Text(
    "Fences need {needed} earlier months, so no total was tested.",
    "As barreiras precisam de {needed} meses anteriores, pelo que nenhum total foi testado.",
)
_MISSING = Text("Never loaded: {months}.", "Meses nunca carregados: {months}.")


def examine(run: Run) -> Output:
    book, settings = run.book, run.settings.quality
    loaded = pl.DataFrame({"month": book.months}).with_columns(previous=pl.col("month").shift())
    gaps = book.count("quality/gaps", by="operation", keys=["month"], frames={"loaded": loaded})
    months = book.query("quality/months", last_month=book.last_month)
    months = months.join(gaps, "month", "left").rename({"repeated": "repeated_rows"}).sort("month")
    shares = {
        f"{state}_share": (pl.col(state) / pl.col("operations")).fill_nan(None)
        for state in ("performing", "watch", "default")
    }
    totals = months.with_columns(**shares).unpivot(
        list(TOTALS), index="month", variable_name="series"
    )
    tested = list(_tested("book", totals, settings))
    if settings.figures:
        tested += _tested("figures", _figures(run), settings)
    schema = polars_schema("quality_fences")
    fences = pl.concat([pl.DataFrame(schema=schema), *(frame.select(*schema) for frame in tested)])

    absent = {"rating": ["blank_ratings"], "maturity_month": ["blank_maturities"]}
    idle = {
        rule for column, rules in absent.items() if column not in book.columns for rule in rules
    }
    missing = sorted(set(range(book.first_month, book.last_month)) - set(book.months))
    counts = [
        (month_name(month), rule, count)
        for rule in RULES.keys() & set(months.columns) - idle
        for month, count in months.select("month", rule).iter_rows()
        if count
    ]
    counts += [(month_name(month), "missing_month", 1) for month in missing]
    outliers = fences.filter("outlier").group_by("month").len()
    counts += [(month, "outliers", count) for month, count in outliers.iter_rows()]
    rows = [(month, rule, count, RULES[rule][1].en) for month, rule, count in sorted(counts)]
    quality = pl.DataFrame(rows, polars_schema("quality"), orient="row")
    notes = list(_notes(fences, missing, settings))
    return Output({"quality": quality, "quality_fences": fences}, notes)


def newest(fences: pl.DataFrame) -> pl.DataFrame:
    """The last value of each series and measure, where it has fences."""
    last = pl.col("month") == pl.col("month").max().over("source", "series")
    return fences.filter(last & pl.col("outlier").is_not_null())


def _tested(source: str, values: pl.DataFrame, settings: QualitySettings) -> Iterator[pl.DataFrame]:
    known = values.drop_nulls("value").cast({"value": pl.Float64})
    for (series,), rows in known.group_by("series", maintain_order=True):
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


def _notes(fences: pl.DataFrame, missing: list[int], settings: QualitySettings) -> Iterator[Note]:
    last = newest(fences)
    for (month,), rows in last.filter("outlier").group_by("month", maintain_order=True):
        names = [series_name(*row) for row in rows["source", "series", "measure"].iter_rows()]
        listed = joined([*names[:8], *["…"] * (len(names) > 8)], "; ")
        yield Note("action", _OUTLIERS.format(month=month, series=listed))
    totals = last.filter(source="book")
    if totals.is_empty():
        yield Note("info", _TOO_FEW.format(needed=settings.min_history))
    elif not totals["outlier"].any():
        yield Note("passed", _IN_LINE.format(month=totals["month"].max()))
    if missing:
        ranges = month_ranges(missing)
        yield Note("warning", _MISSING.format(months=Text(ranges, ranges.replace(" to ", " a "))))
