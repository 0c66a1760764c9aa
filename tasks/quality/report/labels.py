"""The names of the rules, and of the series that are held against fences."""

from collections.abc import Mapping
from typing import Any

from ....schemas.text import Text
from ...report.blocks import Format
from ...report.formats import shown

RULES = {
    "repeated_rows": Text("Repeated rows", "Linhas repetidas"),
    "gaps": Text("Gaps", "Falhas"),
    "blank_ratings": Text("Blank ratings", "Notações em branco"),
    "cures": Text("Cures", "Curas"),
    "jumps": Text("Jumps", "Saltos"),
    "negative_exposures": Text("Negative exposures", "Exposições negativas"),
    "blank_maturities": Text("Blank maturities", "Maturidades em branco"),
    "past_maturities": Text("Past maturities", "Maturidades ultrapassadas"),
    "missing_month": Text("Missing months", "Meses em falta"),
    "outliers": Text("Outliers", "Valores atípicos"),
}
TOTALS = {
    "operations": Text("Operations", "Operações"),
    "exposure": Text("Exposure", "Exposição"),
    "performing_share": Text("Share performing", "Peso do crédito regular"),
    "watch_share": Text("Share on watch", "Peso do crédito com indícios"),
    "default_share": Text("Share in default", "Peso do crédito em incumprimento"),
    "entries": Text("Entries", "Entradas"),
    "exits": Text("Exits", "Saídas"),
}
_CHANGE = Text("{series}, change", "{series}, variação")


def series_name(source: str, series: str, measure: str) -> Text:
    name = TOTALS[series] if source == "book" else Text(series, series)
    return name if measure == "level" else _CHANGE.format(series=name)


def format_of(source: str, series: str) -> Format:
    if source != "book":
        return "number"
    return "share" if series.endswith("_share") else "count"


def with_fences(row: Mapping[str, Any]) -> list[Text]:
    """A value, its lower fence and its upper one, in the series' own format."""
    format = format_of(row["source"], row["series"])
    return [
        Text(shown(row[key], format, "en"), shown(row[key], format, "pt"))
        for key in ("value", "low", "high")
    ]
