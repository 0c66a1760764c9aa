"""Names that the scorecard's charts and grids share."""

from ....schemas.text import Text
from ...report.blocks import Words
from ..terms import CAP, LABELS, RANGE, Label

SAMPLES = {"train": Text("Training", "Treino"), "test": Text("Test", "Teste")}


def bin_label(label: str) -> Words:
    """A category is the user's own text, so only the labels made here are translated."""
    if RANGE.fullmatch(label):
        return Text(label, label.replace(",", ";").replace(".", ","))
    if bounds := CAP.fullmatch(label):
        return Text(label, Label.CAPPED.text.pt.format(**bounds.groupdict()).replace(".", ","))
    return LABELS.get(label, label)
