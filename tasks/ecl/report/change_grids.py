"""The report's account of what moved the provision: the curves' corrections, and the month."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import (
    Axis,
    Block,
    Chart,
    Fold,
    Format,
    Grid,
    Heading,
    Paragraph,
    Series,
    Words,
)
from ...report.sources import cited
from ...runtime.handover import Tables
from .labels import EXPOSURE, MONEY_AXIS, OPERATIONS, SEGMENT, TOTAL, stage_label

_CAUSES = {
    "new_business": Text("New business", "Nova produção"),
    "exits": Text("Exits", "Saídas"),
    "stage_moves": Text("Stage moves", "Mudanças de estágio"),
    "other": Text("The rest", "Restante"),
}
_NONE_ON_CURVES = Text(
    "No loss comes from the PD curves, so their corrections do not change the provision.",
    "Nenhuma perda vem das curvas de PD, pelo que as suas correções não alteram a imparidade.",
)
_RESTATED = Text(
    "The loss in {month} is worked out again from the warehouse, with today's settings and files "
    "and every model estimated on the data up to that month. It differs from the run published "
    "then only if the data, files or settings have changed since.",
    "A perda em {month} é recalculada a partir do armazém de dados, com as definições e os "
    "ficheiros de hoje e todos os modelos estimados com os dados até esse mês. Só difere da "
    "execução então publicada se os dados, os ficheiros ou as definições tiverem mudado.",
)


@cited
def correction_blocks(tables: Tables) -> list[Block]:
    heading = Heading(Text("What correcting the curves did", "O efeito da correção das curvas"))
    if (corrected := tables["ecl_correction"]).is_empty():
        return [heading, Paragraph(_NONE_ON_CURVES)]
    columns: dict[str, tuple[Words, Format]] = {
        "operations": (OPERATIONS, "count"),
        "exposure": (EXPOSURE, "money"),
        "ecl_uncorrected": (Text("As estimated", "Sem correção"), "money"),
        "ecl": (Text("In the provision", "Na imparidade"), "money"),
        "effect": (Text("Effect", "Efeito"), "money"),
        "withheld": (Text("Release withheld", "Libertação não aplicada"), "money"),
    }
    title = Text("Losses that come from the PD curves", "Perdas que vêm das curvas de PD")
    return [heading, *_by_segment(title, corrected, columns)]


@cited
def movement_blocks(tables: Tables) -> list[Block]:
    if "ecl_movement" not in tables:
        return []
    movement = tables["ecl_movement"]
    before, now = movement.select("from_month", "to_month").row(0)
    amounts = {"opening": before, **_CAUSES, "closing": now}
    title = Text("Change since {month}, by cause", "Variação desde {month}, por causa")
    changes = [float(movement[cause].sum()) for cause in _CAUSES]
    chart = Chart(
        title.format(month=before),
        Axis(Text("Cause", "Causa"), "text", categories=list(_CAUSES.values())),
        MONEY_AXIS,
        [Series(Text("Change", "Variação"), "bars", range(len(changes)), changes)],
        wide=True,
    )
    return [
        Heading(
            Text("Change from the preceding cut-off", "Variação desde a data de corte anterior")
        ),
        Paragraph(_RESTATED.format(month=before)),
        chart,
        *_by_segment(
            Text("From one provision to the next", "De uma imparidade à seguinte"),
            movement,
            {name: (heading, "money") for name, heading in amounts.items()},
        ),
        _stage_moves(tables["ecl_stage_moves"], before, now),
    ]


def _by_segment(
    title: Text, table: pl.DataFrame, columns: dict[str, tuple[Words, Format]]
) -> list[Block]:
    """The segments with their total, or the total above a fold when they are many."""
    headings: list[tuple[Words, Format]] = [(SEGMENT, "text"), *columns.values()]
    rows = table.select("segment", *columns).rows()
    total = [TOTAL, *(table[name].sum() for name in columns)]
    if len(rows) <= 8:
        return [Grid(title, headings, [*rows, total] if len(rows) > 1 else rows)]
    detail = Fold(Text("By segment", "Por segmento"), [Grid(title, headings, rows)])
    return [Grid(title, headings, [total]), detail]


def _stage_moves(moves: pl.DataFrame, before: str, now: str) -> Grid:
    loss = Text("Loss in {month}", "Perda em {month}")
    return Grid(
        Text("Moves between stages", "Movimentos entre estágios"),
        [
            (Text("From", "De"), "text"),
            (Text("To", "Para"), "text"),
            (OPERATIONS, "count"),
            (loss.format(month=before), "money"),
            (loss.format(month=now), "money"),
        ],
        [
            [
                stage_label(start) if start else _CAUSES["new_business"],
                stage_label(end) if end else _CAUSES["exits"],
                *amounts,
            ]
            for start, end, *amounts in moves.rows()
        ],
    )
