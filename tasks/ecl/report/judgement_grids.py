"""Modelled and booked losses side by side, and approved parameters beside fresh ones."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Block, Cell, Format, Grid, Heading, Paragraph, Words
from ...report.sources import cited
from ...runtime.handover import Tables
from ..terms import Kind, Status
from .labels import MODELLED, OPERATIONS, PROVISION, SEGMENT, TOTAL, stated_value

_SHOWN = 50
_LINE, _EFFECT = Text("Line", "Linha"), Text("Effect", "Efeito")
_MORE = Text(
    "These are the {shown} largest of {count:,}. Table ecl_overlays has them all.",
    "Estes são os {shown} maiores de {count:,}. A tabela ecl_overlays tem-nos todos.",
)
_APPROVAL = Text(
    "The provision uses the parameters of run {run_id}, estimated to {approved_month} (age in "
    "months: {age_months}). The other sections show today's estimates. Both columns are before "
    "overlays and floors.",
    "A imparidade usa os parâmetros da execução {run_id}, estimados até {approved_month} (idade "
    "em meses: {age_months}). As outras secções mostram as estimativas de hoje. Ambas as colunas "
    "são antes de ajustamentos e mínimos.",
)


@cited
def judgement_blocks(tables: Tables) -> list[Block]:
    blocks: list[Block] = []
    if "ecl_judgement" in tables:
        headings = [
            MODELLED,
            Text("Overlays", "Ajustamentos"),
            Text("Floors", "Mínimos"),
            PROVISION,
        ]
        title = Text("From the modelled loss to the provision", "Da perda modelada à imparidade")
        blocks.append(_by_segment(title, headings, tables["ecl_judgement"]))
    if "ecl_overlays" in tables:
        blocks += _overlays(tables["ecl_overlays"])
    if "ecl_floors" in tables:
        blocks.append(_floors(tables["ecl_floors"]))
    if "ecl_approval" in tables:
        approval = tables["ecl_approval"]
        gap = pl.col("ecl_fresh") - pl.col("ecl_approved")
        headings = [
            Text("Approved", "Aprovados"),
            Text("Fresh estimate", "Nova estimativa"),
            Text("Difference", "Diferença"),
        ]
        blocks += [
            Paragraph(_APPROVAL.format(**approval.row(0, named=True))),
            _by_segment(
                Text("Approved and fresh parameters", "Parâmetros aprovados e novos"),
                headings,
                approval.select("segment", "ecl_approved", "ecl_fresh", gap=gap),
            ),
        ]
    title = Text("Judgement and approval", "Julgamento e aprovação")
    return [Heading(title), *blocks] if blocks else []


def _by_segment(title: Text, headings: list[Text], rows: pl.DataFrame) -> Grid:
    columns: list[tuple[Words, Format]] = [(heading, "money") for heading in headings]
    total: list[Cell] = [TOTAL, *rows.drop("segment").sum().row(0)]
    return Grid(title, [(SEGMENT, "text"), *columns], [*rows.rows(), total])


def _overlays(overlays: pl.DataFrame) -> list[Block]:
    largest = overlays.sort(-pl.col("effect").abs(), maintain_order=True).head(_SHOWN)
    words = [
        Text("For", "Para"),
        Text("Overlay", "Ajustamento"),
        Text("Reason", "Motivo"),
        Text("Expires", "Validade"),
        Text("Status", "Estado"),
    ]
    columns: list[tuple[Words, Format]] = [(heading, "text") for heading in words]
    grid = Grid(
        Text("Overlays", "Ajustamentos"),
        [(_LINE, "plain"), *columns, (OPERATIONS, "count"), (_EFFECT, "money")],
        [
            [
                row["line"],
                row["key"],
                stated_value(Kind(row["kind"]), row["value"]),
                row["reason"],
                row["expires"],
                Status(row["status"]).text,
                row["operations"],
                row["effect"],
            ]
            for row in largest.sort("line", maintain_order=True).iter_rows(named=True)
        ],
    )
    more = Paragraph(_MORE.format(shown=_SHOWN, count=len(overlays)))
    return [grid, more] if len(overlays) > _SHOWN else [grid]


def _floors(floors: pl.DataFrame) -> Grid:
    return Grid(
        Text("Floors", "Mínimos"),
        [
            (SEGMENT, "text"),
            (Text("From days past due", "A partir de dias em atraso"), "count"),
            (Text("Least share", "Proporção mínima"), "share"),
            (OPERATIONS, "count"),
            (Text("Raised", "Reforçadas"), "count"),
            (_EFFECT, "money"),
        ],
        [[name or Text("Any other", "Qualquer outro"), *rest] for _, name, *rest in floors.rows()],
    )
