"""The charts of Z, of the scenarios' paths and of their PD curves."""

from dataclasses import replace

import polars as pl

from ....schemas.months import month_number
from ....schemas.text import Text
from ...report.blocks import Axis, Chart, Series, Tone, Words
from ...report.sources import cited
from ...runtime.handover import Tables
from .labels import Rows, scenario_label

_PERIOD_AXIS = Axis(Text("Last month of the period", "Último mês do período"), "month")


@cited
def z_chart(tables: Tables) -> Chart:
    factor = tables["z_factor"]
    z, margin = factor["z"], 1.96 * factor["std_error"]
    observed = Text("Z, with its 95% interval", "Z, com o intervalo a 95%")
    low, high = (z - margin).to_list(), (z + margin).to_list()
    series = [Series(observed, "points", _month_numbers(factor), z.to_list(), low, high)]
    if "macro_fit" in tables:
        fit = tables["macro_fit"]
        fitted = Text("Macro model", "Modelo macro")
        series.append(Series(fitted, "line", _month_numbers(fit), fit["fitted"].to_list()))
    if "scenario_paths" in tables:
        # Scenarios come first, so that each has the same colour in every chart.
        series[:0] = _scenario_lines(tables, "z", factor.rename({"z": "value"}))
    return Chart(
        Text("The credit cycle", "O ciclo de crédito"),
        _PERIOD_AXIS,
        Axis(Text("Z (standard deviations)", "Z (desvios-padrão)")),
        series,
        wide=True,
    )


@cited
def path_chart(tables: Tables, variable: str) -> Chart:
    history = tables["macro_history"].filter(variable=variable)
    return Chart(
        Text("Paths of {name}", "Trajetórias de {name}").format(name=variable),
        _PERIOD_AXIS,
        Axis(Text("In the macro file's units", "Nas unidades do ficheiro macro")),
        [*_scenario_lines(tables, variable, history), _line(Text("History", "Histórico"), history)],
    )


def first_year_chart(curves: pl.DataFrame, rows: Rows) -> Chart:
    parts = curves.filter(years=1).partition_by("scenario")
    grades = [rows.label(name) for name in parts[0]["grade"]]
    return Chart(
        Text("12-month PD by {row}", "PD a 12 meses por {row}").format(row=rows.noun),
        Axis(rows.heading, "text", categories=grades),
        Axis(Text("PD", "PD"), "share", from_zero=True),
        [
            _toned(part, Series("", "bars", range(len(grades)), part["cumulative_pd"].to_list()))
            for part in parts
        ],
    )


def grade_chart(curve: pl.DataFrame, rows: Rows) -> Chart:
    return Chart(
        Text("{row} {name}", "Classe {name}").format(
            row=rows.heading, name=rows.label(curve["grade"][0])
        ),
        Axis(Text("Years ahead", "Horizonte (anos)")),
        Axis(Text("Cumulative PD", "PD acumulada"), "share", from_zero=True),
        [
            _toned(part, Series("", "line", [0, *part["years"]], [0, *part["cumulative_pd"]]))
            for part in curve.partition_by("scenario")
        ],
    )


def _month_numbers(frame: pl.DataFrame) -> list[int]:
    return [month_number(period) for period in frame["period"]]


def _scenario_lines(tables: Tables, variable: str, history: pl.DataFrame) -> list[Series]:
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
    return Series(label, "line", _month_numbers(path), path["value"].to_list())
