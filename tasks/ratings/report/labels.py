"""Wording that the sections on ratings share."""

from ....schemas.settings.ratings import EXIT
from ....schemas.text import Term, Text, joined

GRADE = Text("Grade", "Classe de risco")
FROM = Text("Grade at the start", "Classe no início")
TO = Text("Grade at the end", "Classe no fim")
SEGMENT = Text("Segment", "Segmento")
REMARK = Text("Remark", "Observação")


def destination(grade: str) -> Text | str:
    return Text("exit", "saída") if grade == EXIT else grade


def remark(reasons: str | None, kind: type[Term]) -> Text | str:
    """Stored reasons, which `; ` separates, in both languages."""
    return joined([kind(part).text for part in reasons.split("; ")], "; ") if reasons else ""
