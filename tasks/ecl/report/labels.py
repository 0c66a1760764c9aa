"""Headings that the parts of the expected-loss section share."""

from ....schemas.text import Text
from ...report.blocks import Axis
from ..terms import Kind

SEGMENT = Text("Segment", "Segmento")
OPERATIONS = Text("Operations", "Operações")
EXPOSURE = Text("Exposure", "Exposição")
LOSS = Text("Expected loss", "Perda esperada")
TOTAL = Text("Total", "Total")
MODELLED = Text("Modelled loss", "Perda modelada")
PROVISION = Text("Provision", "Imparidade")
SCHEDULES = {
    "flat": Text("flat", "constante"),
    "linear": Text("linear", "linear"),
    "annuity": Text("annuity", "prestações constantes"),
}
_VALUES = {
    Kind.STAGE: Text("stage {x:.0f}", "estágio {x:.0f}"),
    Kind.LGD: Text("LGD {x:.2%}", "LGD {x:.2%}"),
    Kind.FACTOR: Text("factor {x:g}", "fator {x:g}"),
    Kind.AMOUNT: Text("amount {x:,.2f}", "montante {x:,.2f}"),
    Kind.FLOOR: Text("{x:.2%} of the exposure", "{x:.2%} da exposição"),
}
MONEY_AXIS = Axis(
    Text("Expected loss (book's currency)", "Perda esperada (moeda da carteira)"),
    "money",
    from_zero=True,
)


def stage_label(stage: int) -> Text:
    return Text("Stage {stage}", "Estágio {stage}").format(stage=stage)


def stated_value(kind: Kind, value: float) -> Text:
    return _VALUES[kind].format(x=value)
