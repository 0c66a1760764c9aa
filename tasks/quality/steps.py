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
from .rules import RULES, SKIPPED_WATCH, TOTALS, series_name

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
    sources = {"book": totals} | ({"figures": _figures(run)} if settings.figures else {})
    values = pl.concat(
        [frame.with_columns(source=pl.lit(source)) for source, frame in sources.items()],
        how="vertical_relaxed",
    )
    tested = _tested(values, settings)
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
    has_days = pl.col("columns").list.contains("days_past_due")
    dayless = set(map(month_name, months.filter(~(has_days & has_days.shift()))["month"]))
    rows = []
    for month, rule, count in sorted(counts):
        means = SKIPPED_WATCH if rule == "jumps" and month in dayless else RULES[rule][1]
        rows.append((month, rule, count, means.en))
    quality = pl.DataFrame(rows, polars_schema("quality"), orient="row")
    notes = [*_notes(fences, values, settings), *_absences(months, missing)]
    return Output({"quality": quality, "quality_fences": fences}, notes)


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
