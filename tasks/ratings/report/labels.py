"""Wording that the sections on ratings share."""

from ....schemas.settings.ratings import EXIT
from ....schemas.text import Term, Text, joined

GRADE = Text("Grade", "Classe de risco")
FROM = Text("Grade at the start", "Classe no início")
TO = Text("Grade at the end", "Classe no fim")
SEGMENT = Text("Segment", "Segmento")
REMARK = Text("Remark", "Observação")
WHAT_COUNTS = Text(
    "One default for each obligor and month, after the first month read, in which it is in default "
    "and was not when last seen",
    "Um incumprimento por cada devedor e mês, após o primeiro mês lido, em que está em "
    "incumprimento e não estava quando foi visto pela última vez",
)


def destination(grade: str) -> Text | str:
    return Text("exit", "saída") if grade == EXIT else grade


def remark(reasons: str | None, kind: type[Term]) -> Text | str:
    """Stored reasons, which `; ` separates, in both languages."""
    return joined([kind(part).text for part in reasons.split("; ")], "; ") if reasons else ""
