"""The matrices of the cycle: the pooled one, and those of past periods and of the scenarios."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Block, Fold, HeatMap, Words
from ...report.palette import scenario_rank
from ...report.sources import citing
from ...runtime.handover import Tables
from .labels import rows_of, scenario_label

_POOLED = Text("Pooled matrix of {months} months", "Matriz agregada de {months} meses")
_SMOOTHED = Text(
    "Smoothed matrix, which the scenarios start from", "Matriz alisada, de que partem os cenários"
)
_PAST = Text("{period}, with Z = {z:.2f}", "{period}, com Z = {z:.2f}")
_AHEAD = Text("{name}, first period, Z = {z:.2f}", "{name}, primeiro período, Z = {z:.2f}")


def past_matrices(tables: Tables) -> list[Block]:
    cells, months = tables["cycle_matrix"], tables["cycle_window"]["period_months"][0]
    pooled = [_matrix(tables, _POOLED.format(months=months), cells)]
    if "smoothed" in cells and cells["smoothed"].count():
        pooled.append(_matrix(tables, _SMOOTHED, cells, "smoothed"))
    blocks: list[Block] = [
        Fold(
            Text("The through-the-cycle matrix", "A matriz média do ciclo"),
            citing("cycle_matrix", *pooled),
        )
    ]
    if "z_matrices" in tables:
        past = sorted(tables["z_matrices"].partition_by("period"), key=lambda part: part["z"][0])
        title = Text(
            "Conditional matrices of the worst and the best period",
            "Matrizes condicionais do pior e do melhor período",
        )
        ends = [
            _matrix(tables, _PAST.format(**x.row(0, named=True)), x) for x in (past[0], past[-1])
        ]
        blocks.append(Fold(title, citing("z_matrices", *ends)))
    return blocks


def scenario_matrices(tables: Tables) -> Fold:
    first = tables["scenario_matrices"].filter(period=1).partition_by("scenario")
    matrices = [
        _matrix(tables, _AHEAD.format(name=scenario_label(x["scenario"][0]), z=x["z"][0]), x)
        for x in sorted(first, key=lambda x: scenario_rank(scenario_label(x["scenario"][0])))
    ]
    title = Text("Conditional matrices of the scenarios", "Matrizes condicionais dos cenários")
    return Fold(title, citing("scenario_matrices", *matrices))


def _matrix(tables: Tables, title: Words, cells: pl.DataFrame, of: str = "probability") -> HeatMap:
    rows, named = cells.partition_by("from_grade"), rows_of(tables)
    return HeatMap(
        title,
        Text("From {row}", "Classe inicial").format(row=named.noun),
        Text("To {row}", "Classe final").format(row=named.noun),
        [named.label(row["from_grade"][0]) for row in rows],
        [named.label(name) for name in rows[0]["to_grade"]],
        [row[of].to_list() for row in rows],
    )
