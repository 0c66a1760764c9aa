"""The names that the curves' charts, grids and findings share."""

from typing import Any

from ....schemas.text import Text, joined
from ..terms import CURVE_NAMES, Reason, Stop

Row = dict[str, Any]

SEGMENT = Text("Segment", "Segmento")
METHOD_NAMES = {
    "estimated": Text("Estimate", "Estimativa"),
    "scalar": Text("Scalar correction", "Correção escalar"),
    "likelihood": Text("Likelihood refit", "Recalibração por verosimilhança"),
    "challenger": Text("Challenger", "Estimador alternativo"),
    "supplied": Text("Curve in force", "Curva em vigor"),
}
READING_NAMES = {
    "in line": Text("in line", "em linha"),
    "slightly under": Text("slightly under", "ligeiramente subestimada"),
    "under": Text("under", "subestimada"),
    "over": Text("over", "sobrestimada"),
    "unclear": Text("unclear", "inconclusiva"),
}
_SCALAR_ROUND = Text("Scalar round {number}", "Correção escalar {number}")


def curve_name(curve: str) -> Text | str:
    return CURVE_NAMES.get(curve, curve)


def round_name(verdict: Row) -> Text:
    if verdict["method"] == "scalar":
        return _SCALAR_ROUND.format(number=verdict["iteration"])
    return METHOD_NAMES[verdict["method"]]


def spoken(stored: str, kind: type[Reason | Stop] = Reason) -> Text:
    """Both languages of a cell that joins one or more terms."""
    return joined([kind(part).text for part in stored.split("; ")], "; ")
