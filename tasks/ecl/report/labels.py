"""Headings that the parts of the expected-loss section share."""

from ....schemas.text import Text
from ...report.blocks import Axis

SEGMENT = Text("Segment", "Segmento")
OPERATIONS = Text("Operations", "Operações")
EXPOSURE = Text("Exposure", "Exposição")
LOSS = Text("Expected loss", "Perda esperada")
TOTAL = Text("Total", "Total")
MONEY_AXIS = Axis(
    Text("Expected loss (book's currency)", "Perda esperada (moeda da carteira)"),
    "money",
    from_zero=True,
)


def stage_label(stage: int) -> Text:
    return Text("Stage {stage}", "Estágio {stage}").format(stage=stage)
