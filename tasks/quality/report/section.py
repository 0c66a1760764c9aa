"""The section of data quality: the book over time, box plots, and what the rules found."""

from typing import Any

import polars as pl

from ....schemas.months import month_number
from ....schemas.settings import Settings
from ....schemas.text import Text
from ...report.blocks import (
    Axis,
    Block,
    BoxPlot,
    Chart,
    Figure,
    Fold,
    Format,
    Grid,
    Section,
    Series,
)
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import Meaning
from .labels import RULES, TOTALS, format_of, series_name, with_fences

_METHOD = Text(
    "Each month's totals, and their changes from the month before, are held against Tukey's "
    "fences over the earlier months: the quartiles, less and plus {fence:g} interquartile ranges. "
    "A value outside is a reason to look at the extract, and not proof of an error: a growing "
    "book often passes its earlier levels.",
    "Os totais de cada mês, e as suas variações face ao mês anterior, são comparados com as "
    "barreiras de Tukey dos meses anteriores: os quartis, menos e mais {fence:g} amplitudes "
    "interquartis. Um valor fora delas é razão para rever o extrato, e não prova de erro: uma "
    "carteira em crescimento ultrapassa muitas vezes os níveis anteriores.",
)
_MONTH = Text("Month", "Mês")
_MONTHS_OF_TREND = 25
_MOST_PLOTS = 60


def section(tables: Tables, settings: Settings) -> Section:
    quality, fences = tables["quality"], tables["quality_fences"]
    levels = fences.filter(source="book", measure="level")
    last = _newest(fences).sort("outlier", descending=True, maintain_order=True).head(_MOST_PLOTS)
    blocks: list[Block] = [
        _over_time(levels, Text("Size of the book", "Dimensão da carteira"), "operations"),
        _over_time(levels, Text("Arrears", "Crédito em risco"), "watch_share", "default_share"),
        *(_box(fences, row) for row in last.filter("outlier").iter_rows(named=True)),
    ]
    if calm := [_box(fences, row) for row in last.filter(~pl.col("outlier")).iter_rows(named=True)]:
        blocks.append(Fold(Text("Series within their fences", "Séries dentro das barreiras"), calm))
    if len(quality):
        blocks += citing("quality", _by_rule(quality, str(levels["month"].max())))
    if len(outliers := fences.filter("outlier")):
        title = Text("Outliers, newest first", "Valores atípicos, dos mais recentes")
        blocks.append(Fold(title, [_outliers(outliers)]))
    closing = levels.filter(pl.col("month") == pl.col("month").max())
    figures = [
        Figure(TOTALS[series], value, format_of("book", series))
        for series, value in closing["series", "value"].iter_rows()
        if series in ("operations", "exposure", "default_share")
    ]
    arrears = {
        name: levels.filter(series=name).tail(_MONTHS_OF_TREND)["month", "value"].rows()
        for name in ("watch_share", "default_share")
    }
    method, facts = _METHOD.format(fence=settings.quality.fence), {"arrears": arrears}
    facts["book"] = dict(closing["series", "value"].rows())
    return Section(method, citing("quality_fences", *blocks), figures, facts=facts)


def _newest(fences: pl.DataFrame) -> pl.DataFrame:
    """The last value of each series and measure, where it has fences."""
    last = pl.col("month") == pl.col("month").max().over("source", "series")
    return fences.filter(last & pl.col("outlier").is_not_null())


def _over_time(levels: pl.DataFrame, title: Text, *names: str) -> Chart:
    lines = []
    for name in names:
        rows = levels.filter(series=name)
        months = [month_number(month) for month in rows["month"]]
        lines.append(Series(TOTALS[name], "line", months, rows["value"].to_list()))
    format = format_of("book", names[0])
    unit = Text("% of operations", "% das operações") if format == "share" else TOTALS[names[0]]
    return Chart(title, Axis(_MONTH, "month"), Axis(unit, format, from_zero=True), lines)


def _box(fences: pl.DataFrame, row: dict[str, Any]) -> BoxPlot:
    key = {name: row[name] for name in ("source", "series", "measure")}
    return BoxPlot(
        series_name(**key),
        format_of(row["source"], row["series"]),
        (row["q1"], row["median"], row["q3"]),
        (row["low"], row["high"]),
        fences.filter(**key)["value"].to_list()[:-1],
        row["value"],
        row["month"],
    )


def _by_rule(quality: pl.DataFrame, last_month: str) -> Grid:
    rows = [
        [
            name,
            found["count"].sum(),
            len(found),
            found.filter(month=last_month)["count"].sum(),
            Meaning(means).text,
        ]
        for rule, name in RULES.items()
        for (means,), found in quality.filter(rule=rule).group_by(
            "description", maintain_order=True
        )
    ]
    columns: list[tuple[Text | str, Format]] = [
        (Text("Rule", "Regra"), "text"),
        (Text("In all", "Total"), "count"),
        (Text("Months", "Meses"), "count"),
        (last_month, "count"),
        (Text("Meaning", "Significado"), "text"),
    ]
    return Grid(Text("What the rules found", "O que as regras encontraram"), columns, rows)


def _outliers(outliers: pl.DataFrame) -> Grid:
    shown = outliers.sort("month", descending=True, maintain_order=True).head(40)
    rows = [
        [row["month"], series_name(row["source"], row["series"], row["measure"]), *with_fences(row)]
        for row in shown.iter_rows(named=True)
    ]
    columns: list[tuple[Text | str, Format]] = [
        (_MONTH, "month"),
        (Text("Series", "Série"), "text"),
        (Text("Value", "Valor"), "number"),
        (Text("Lower fence", "Barreira inferior"), "number"),
        (Text("Upper fence", "Barreira superior"), "number"),
    ]
    title = Text(
        "{shown} of the {total} in table quality_fences",
        "{shown} dos {total} da tabela quality_fences",
    )
    return Grid(title.format(shown=len(shown), total=len(outliers)), columns, rows)
