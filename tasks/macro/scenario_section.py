"""The report's account of the scenarios and their lifetime PD curves."""

from dataclasses import replace

import polars as pl

from ...schemas.months import month_number
from ...schemas.settings.macro import BASE, OPTIMISTIC, PESSIMISTIC, WEIGHTED
from ...schemas.text import Text, translated
from ..report.blocks import Axis, Block, Chart, Fold, Grid, Heading, Series, Tone, Words
from ..runtime.handover import Tables

_LABELS = {
    BASE: Text("Base", "Base"),
    OPTIMISTIC: Text("Optimistic", "Otimista"),
    PESSIMISTIC: Text("Pessimistic", "Pessimista"),
    WEIGHTED: Text("Weighted", "Ponderado"),
}
_SCENARIO, _GRADE = Text("Scenario", "Cenário"), Text("Grade", "Classe de risco")
_CHART_YEARS = 10
_OPEN_GRADES = 8


def scenario_label(name: str) -> Words:
    return _LABELS.get(name, name)


def scenario_blocks(tables: Tables) -> list[Block]:
    months = tables["scenarios"]["period_months"][0]
    curves = tables["pd_term_structure"].drop_nulls("cumulative_pd")
    curves = curves.with_columns(years=pl.col("period") * months / 12)
    by_grade = curves.filter(pl.col("years") <= _CHART_YEARS).partition_by("grade")
    blocks: list[Block] = [
        Heading(Text("Scenarios and lifetime PDs", "Cenários e PD ao longo da vida")),
        _listing(tables),
        *(_path_chart(tables, name) for name in tables["macro_effects"]["variable"]),
        _first_year_chart(curves),
        Fold(
            Text("PD curves of each grade", "Curvas de PD de cada classe de risco"),
            [_grade_chart(curve) for curve in by_grade],
            open=len(by_grade) <= _OPEN_GRADES,
        ),
        Fold(Text("Cumulative PDs in figures", "PD acumuladas em números"), [_figures(curves)]),
    ]
    if tables["pd_order_flags"].height:
        blocks.append(Fold(_DISORDER, [_flags(tables)]))
    return blocks


def month_numbers(frame: pl.DataFrame) -> list[int]:
    return [month_number(period) for period in frame["period"]]


def scenario_lines(tables: Tables, variable: str, history: pl.DataFrame) -> list[Series]:
    """Each sets out from the last `period, value` of history, so even one period draws a line."""
    start = history.select("period", "value").tail(1)
    paths = tables["scenario_paths"].filter(variable=variable).partition_by("scenario")
    return [
        _toned(path, _line("", pl.concat([start, path.select(start.columns)]))) for path in paths
    ]


def _toned(rows: pl.DataFrame, series: Series) -> Series:
    """A series with the name and the colour of the scenario that `rows` are of."""
    name = rows["scenario"][0]
    tones: dict[str, Tone] = {"optimistic": "good", "pessimistic": "bad"}
    return replace(series, label=scenario_label(name), tone=tones.get(name, "neutral"))


def _line(label: Words, path: pl.DataFrame) -> Series:
    return Series(label, "line", month_numbers(path), path["value"].to_list())


def _path_chart(tables: Tables, variable: str) -> Chart:
    history = tables["macro_history"].filter(variable=variable)
    return Chart(
        Text("Paths of {name}", "Trajetórias de {name}").format(name=variable),
        Axis(Text("Last month of the period", "Último mês do período"), "month"),
        Axis(Text("In the macro file's units", "Nas unidades do ficheiro macro")),
        [*scenario_lines(tables, variable, history), _line(Text("History", "Histórico"), history)],
    )


def _first_year_chart(curves: pl.DataFrame) -> Chart:
    parts = curves.filter(years=1).partition_by("scenario")
    grades = parts[0]["grade"].to_list()
    return Chart(
        Text("12-month PD by grade", "PD a 12 meses por classe de risco"),
        Axis(_GRADE, "text", categories=grades),
        Axis(Text("PD", "PD"), "share", from_zero=True),
        [
            _toned(
                part,
                Series(
                    "",
                    "bars",
                    range(len(grades)),
                    part["cumulative_pd"].to_list(),
                ),
            )
            for part in parts
        ],
    )


def _grade_chart(curve: pl.DataFrame) -> Chart:
    return Chart(
        Text("Grade {grade}", "Classe {grade}").format(grade=curve["grade"][0]),
        Axis(Text("Years ahead", "Horizonte (anos)")),
        Axis(Text("Cumulative PD", "PD acumulada"), "share", from_zero=True),
        [
            _toned(
                part,
                Series(
                    "",
                    "line",
                    [0, *part["years"]],
                    [0, *part["cumulative_pd"]],
                ),
            )
            for part in curve.partition_by("scenario")
        ],
    )


def _listing(tables: Tables) -> Grid:
    return Grid(
        Text("The scenarios", "Os cenários"),
        [
            (_SCENARIO, "text"),
            (Text("Weight", "Peso"), "share"),
            (Text("Path", "Trajetória"), "text"),
            (Text("Forecast made in", "Previsão feita em"), "month"),
            (Text("Months forecast", "Meses previstos"), "count"),
        ],
        [
            [scenario_label(name), weight, translated(source), as_of, periods * months]
            for name, weight, source, as_of, periods, months in tables["scenarios"].rows()
        ],
    )


def _figures(curves: pl.DataFrame) -> Grid:
    years = [year for year in (1, 2, 3, 5, 10, 30) if year <= curves["years"][-1]]
    shown = curves.filter(pl.col("years").is_in([float(year) for year in years]))
    heading = Text("Year {year}", "Ano {year}")
    return Grid(
        Text("Cumulative PD", "PD acumulada"),
        [
            (_GRADE, "text"),
            (_SCENARIO, "text"),
            *((heading.format(year=year), "share") for year in years),
        ],
        [
            [part["grade"][0], scenario_label(part["scenario"][0]), *part["cumulative_pd"]]
            for grade in shown.partition_by("grade")
            for part in grade.partition_by("scenario")
        ],
    )


def _flags(tables: Tables) -> Grid:
    return Grid(
        _DISORDER,
        [
            (_SCENARIO, "text"),
            (_GRADE, "text"),
            (Text("Above scenario", "Acima do cenário"), "text"),
            (Text("Above grade", "Acima da classe"), "text"),
            (Text("First period", "Primeiro período"), "count"),
            (Text("Periods", "Períodos"), "count"),
            (Text("Largest excess", "Maior excesso"), "share"),
        ],
        [
            [scenario_label(scenario), grade, scenario_label(other), *rest]
            for _, scenario, grade, other, *rest in tables["pd_order_flags"].rows()
        ],
    )


_DISORDER = Text("Curves in the wrong order", "Curvas fora de ordem")
