"""The analyses, in the order of the report. Each is a folder of `tasks` with a `section.py`."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..schemas.settings import AnalysisSettings
from ..schemas.text import Text


@dataclass(frozen=True)
class Analysis:
    """`settings` are the sections that the report lists under it.

    One that `serves` others has no switch of its own, and runs when any of them does.
    """

    title: Text
    settings: Sequence[str]
    serves: Sequence[str] = ()


ANALYSES = {
    "curves": Analysis(Text("PD curves", "Curvas de PD"), ["curves", "states"]),
    "ratings": Analysis(
        Text("Rating scale", "Escala de notações"),
        ["ratings"],
        serves=["static_pool", "migration", "macro", "ecl"],
    ),
    "static_pool": Analysis(Text("Static pool", "Coorte estática"), ["static_pool"]),
    "migration": Analysis(Text("Migration", "Matrizes de migração"), ["migration"]),
    "macro": Analysis(Text("Credit cycle and scenarios", "Ciclo de crédito e cenários"), ["macro"]),
    "ecl": Analysis(Text("Expected credit loss", "Perda de crédito esperada"), ["ecl"]),
    "scorecard": Analysis(Text("Application scorecard", "Scoring de aceitação"), ["scorecard"]),
    "projection": Analysis(Text("Portfolio projection", "Projeção da carteira"), ["projection"]),
    "quality": Analysis(Text("Data quality", "Qualidade dos dados"), ["quality"]),
}


def is_on(name: str, switches: AnalysisSettings) -> bool:
    return any(getattr(switches, switch) for switch in ANALYSES[name].serves or [name])
