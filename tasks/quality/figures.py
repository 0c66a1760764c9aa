"""The file of reported figures that `[quality] figures` names."""

from pathlib import Path

import polars as pl

from ...schemas.settings import InputSettings
from ..reading.table import read_table


def read_figures(path: Path, settings: InputSettings, last_month: int) -> pl.DataFrame:
    table = read_table(path, settings)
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
    return figures.unique().filter(pl.col("month") <= last_month).sort("series", "month")
