"""Wording that the sections on ratings share."""

from ...schemas.settings.ratings import EXIT
from ...schemas.text import Text, translated

GRADE = Text("Grade", "Classe de risco")
FROM = Text("Grade at the start", "Classe no início")
TO = Text("Grade at the end", "Classe no fim")
SEGMENT = Text("Segment", "Segmento")
REMARK = Text("Remark", "Observação")


def destination(grade: str) -> Text | str:
    return Text("exit", "saída") if grade == EXIT else grade


def remark(reason: str | None) -> Text | str:
    return translated(reason) if reason else ""
