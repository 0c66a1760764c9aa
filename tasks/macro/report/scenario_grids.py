"""The report's account of the scenarios and their lifetime PD curves."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Block, Fold, Format, Grid, Heading, Words
from ...report.sources import cited, citing
from ...runtime.handover import Tables
from ..terms import Source
from .charts import first_year_chart, grade_chart, path_chart
from .labels import SCENARIO, Rows, rows_of, scenario_label
from .matrix_grids import scenario_matrices

_CHART_YEARS = 10
_OPEN_GRADES = 8


def scenario_blocks(tables: Tables) -> list[Block]:
    rows, months = rows_of(tables), tables["scenarios"]["period_months"][0]
    curves = tables["pd_term_structure"].drop_nulls("cumulative_pd")
    curves = curves.with_columns(years=pl.col("period") * months / 12)
    by_grade = curves.filter(pl.col("years") <= _CHART_YEARS).partition_by("grade")
    blocks: list[Block] = [
        Heading(Text("Scenarios and lifetime PDs", "Cenários e PD ao longo da vida")),
        _listing(tables),
        *(path_chart(tables, name) for name in tables["macro_effects"]["variable"]),
        first_year_chart(curves, rows),
        Fold(
            Text("PD curves of each {row}", "Curvas de PD de cada {row}").format(row=rows.noun),
            [grade_chart(curve, rows) for curve in by_grade],
            open=len(by_grade) <= _OPEN_GRADES,
        ),
        Fold(
            Text("Cumulative PDs in figures", "PD acumuladas em números"), [_figures(curves, rows)]
        ),
    ]
    if tables["pd_order_flags"].height:
        blocks.append(Fold(_DISORDER, [_flags(tables, rows)]))
    # A run published by release 1.0.0 has neither.
    if "scenario_coverage" in tables:
        blocks += [
            scenario_matrices(tables),
            *citing("scenario_coverage", *_coverage(tables["scenario_coverage"], rows)),
        ]
    return citing("pd_term_structure", *blocks)


def _coverage(coverage: pl.DataFrame, rows: Rows) -> list[Block]:
    title = Text(
        "The scenarios against the whole distribution", "Os cenários face a toda a distribuição"
    )
    columns: list[tuple[Words, Format]] = [
        (Text("Years", "Anos"), "count"),
        (rows.heading, "text"),
        (Text("Weighted PD", "PD ponderada"), "share"),
        (Text("Whole distribution", "Toda a distribuição"), "share"),
        (Text("With the equation's error", "Com o erro da equação"), "share"),
        (Text('With spread = "whole"', 'Com spread = "whole"'), "share"),
        (Text("Variance held", "Variância abrangida"), "share"),
    ]
    everyone, cells = Text("All", "Todas"), coverage.rows()
    book = [[years, everyone, *rest] for years, grade, *rest in cells if grade is None]
    each = [[years, rows.label(grade), *rest] for years, grade, *rest in cells if grade is not None]
    by_row = Text("The same for each {row}", "O mesmo por {row}").format(row=rows.noun)
    return [Grid(title, columns, book), Fold(by_row, [Grid(title, columns, each)])]


@cited
def _listing(tables: Tables) -> Grid:
    return Grid(
        Text("The scenarios", "Os cenários"),
        [
            (SCENARIO, "text"),
            (Text("Weight", "Peso"), "share"),
            (Text("Path", "Trajetória"), "text"),
            (Text("Forecast made in", "Previsão feita em"), "month"),
            (Text("Months forecast", "Meses previstos"), "count"),
        ],
        [
            [scenario_label(name), weight, Source(source).text, as_of, periods * months]
            for name, weight, source, as_of, periods, months, *_ in tables["scenarios"].rows()
        ],
    )


def _figures(curves: pl.DataFrame, rows: Rows) -> Grid:
    years = [year for year in (1, 2, 3, 5, 10, 30) if year <= curves["years"][-1]]
    shown = curves.filter(pl.col("years").is_in([float(year) for year in years]))
    heading = Text("Year {year}", "Ano {year}")
    return Grid(
        Text("Cumulative PD", "PD acumulada"),
        [
            (rows.heading, "text"),
            (SCENARIO, "text"),
            *((heading.format(year=year), "share") for year in years),
        ],
        [
            [
                rows.label(part["grade"][0]),
                scenario_label(part["scenario"][0]),
                *part["cumulative_pd"],
            ]
            for grade in shown.partition_by("grade")
            for part in grade.partition_by("scenario")
        ],
    )


@cited
def _flags(tables: Tables, rows: Rows) -> Grid:
    return Grid(
        _DISORDER,
        [
            (SCENARIO, "text"),
            (rows.heading, "text"),
            (Text("Above scenario", "Acima do cenário"), "text"),
            (Text("Above {row}", "Acima da classe").format(row=rows.noun), "text"),
            (Text("First period", "Primeiro período"), "count"),
            (Text("Periods", "Períodos"), "count"),
            (Text("Largest excess", "Maior excesso"), "share"),
        ],
        [
            [
                scenario_label(scenario),
                rows.label(grade),
                scenario_label(other),
                rows.label(worse),
                *rest,
            ]
            for _, scenario, grade, other, worse, *rest in tables["pd_order_flags"].rows()
        ],
    )


_DISORDER = Text("Curves in the wrong order", "Curvas fora de ordem")
