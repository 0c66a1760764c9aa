"""Words that several parts of the PD model's section share."""

from ....schemas.text import Text
from ...report.blocks import Badge, Tone, Words
from ..terms import Arrears, Exit, History, Level, Verdict

CLASS, GRADE = Text("Class", "Classe de atraso"), Text("Grade", "Classe de risco")
SEGMENT, OPERATIONS = Text("Segment", "Segmento"), Text("Operations", "Operações")
EXPECTED, OBSERVED = Text("Expected", "Esperados"), Text("Observed", "Observados")
BOOK, UNRATED = Text("Whole book", "Toda a carteira"), Text("Unrated", "Sem notação")
_TONES: dict[str, Tone] = {Verdict.PASSED: "good", Verdict.INCONCLUSIVE: "neutral"}


def move_name(stored: str) -> Text:
    if stored in list(Exit):
        return Exit(stored).text
    if stored in list(Arrears):
        return Arrears(stored).text
    return Text("watch {code}", "indícios {code}").format(code=stored.partition(" ")[2])


def group_name(level: str, key: str) -> Words:
    if level == Level.CLASS:
        return move_name(key)
    if level == Level.HISTORY:
        return History(key).text
    return key or (UNRATED if level == Level.GRADE else BOOK)


def badge(verdict: str) -> Badge:
    return Badge(Verdict(verdict).text, _TONES.get(verdict, "bad"))
