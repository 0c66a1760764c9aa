"""Headings and names that the parts of the macro report share."""

from dataclasses import dataclass

from ....schemas.settings.macro import BASE, OPTIMISTIC, PESSIMISTIC, WEIGHTED
from ....schemas.text import Text
from ...report.blocks import Words
from ...runtime.handover import Tables
from ..terms import Arrears, Basis

SCENARIO = Text("Scenario", "Cenário")
_LABELS = {
    BASE: Text("Base", "Base"),
    OPTIMISTIC: Text("Optimistic", "Otimista"),
    PESSIMISTIC: Text("Pessimistic", "Pessimista"),
    WEIGHTED: Text("Weighted", "Ponderado"),
}


@dataclass(frozen=True)
class Rows:
    """What the rows of the matrix are called: grades, or arrears classes."""

    basis: Basis
    noun: Text
    heading: Text

    def label(self, name: str) -> Words:
        """A grade is the user's text, and so is the code in a class of watch."""
        if self.basis == Basis.RATINGS:
            return name
        if name in list(Arrears):
            return Arrears(name).text
        return Text("watch {code}", "indícios {code}").format(code=name.partition(" ")[2])


_GRADES = Rows(Basis.RATINGS, Text("grade", "classe de risco"), Text("Grade", "Classe de risco"))
_CLASSES = Rows(
    Basis.ARREARS,
    Text("arrears class", "classe de atraso"),
    Text("Arrears class", "Classe de atraso"),
)


def rows_of(tables: Tables) -> Rows:
    factor = tables["z_factor"]
    # A run published by release 1.0.0 has no basis.
    return _CLASSES if "basis" in factor and factor["basis"][0] == Basis.ARREARS else _GRADES


def scenario_label(name: str) -> Words:
    return _LABELS.get(name, name)
