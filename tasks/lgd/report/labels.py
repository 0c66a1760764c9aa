"""Wording that the section's parts share."""

from ....schemas.text import Text

SEGMENT = Text("Segment", "Segmento")
BOOK = Text("Whole book", "Toda a carteira")
DEFAULTS = Text("Defaults", "Incumprimentos")
LOW = Text("Lower bound", "Limite inferior")
HIGH = Text("Upper bound", "Limite superior")
FLAG = Text("Caution", "Ressalva")
MONTHS = Text("Months in default", "Meses em incumprimento")
EXPECTED = Text("Expected", "Esperado")
OBSERVED = Text("Observed", "Observado")
