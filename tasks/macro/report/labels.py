"""Headings and names that the parts of the macro report share."""

from ....schemas.settings.macro import BASE, OPTIMISTIC, PESSIMISTIC, WEIGHTED
from ....schemas.text import Text
from ...report.blocks import Words

SCENARIO, GRADE = Text("Scenario", "Cenário"), Text("Grade", "Classe de risco")
_LABELS = {
    BASE: Text("Base", "Base"),
    OPTIMISTIC: Text("Optimistic", "Otimista"),
    PESSIMISTIC: Text("Pessimistic", "Pessimista"),
    WEIGHTED: Text("Weighted", "Ponderado"),
}


def scenario_label(name: str) -> Words:
    return _LABELS.get(name, name)


def first_few(periods: list[str]) -> str:
    return ", ".join(periods[:4]) + ("…" if len(periods) > 4 else "")
