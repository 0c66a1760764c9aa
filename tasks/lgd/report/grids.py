"""The tables of the section on LGD and CCF."""

from collections.abc import Mapping

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Badge, Cell, Fold, Format, Grid, Tone, Words
from ..terms import Flag, Measure, Oddity, Predictor, Verdict, When
from .labels import BOOK, DEFAULTS, EXPECTED, FLAG, HIGH, LOW, MONTHS, OBSERVED, SEGMENT

Columns = Mapping[str, tuple[Text, Format]]
_TONES: dict[str, Tone] = {Verdict.PASSED: "good", Verdict.INCONCLUSIVE: "neutral"}
_BOUNDS: Columns = {"low": (LOW, "share"), "high": (HIGH, "share")}


def segments(rows: pl.DataFrame) -> Grid:
    columns: Columns = {
        "segment": (SEGMENT, "text"),
        "defaults": (DEFAULTS, "count"),
        "lgd": (Measure.LGD.text, "share"),
        **_BOUNDS,
        "cured": (Text("Cures", "Cura"), "share"),
        "cured_value": (Text("Worth of a cure", "Valor de uma cura"), "share"),
        "closed_value": (Text("Paid after closing", "Pago após o fecho"), "share"),
        "flag": (FLAG, "text"),
    }
    return _grid(Text("LGD at default", "LGD à entrada em incumprimento"), rows, columns)


def months(rows: pl.DataFrame) -> Fold:
    columns: Columns = {
        "months_in_default": (MONTHS, "plain"),
        "defaults": (DEFAULTS, "count"),
        "recovered": (Text("Collected, r", "Cobrado, r"), "share"),
        "cured": (Text("Cured, u", "Curado, u"), "share"),
        "closed": (Text("Closed unpaid, w", "Fechado por pagar, w"), "share"),
        "still_open": (Text("Still open, c", "Em aberto, c"), "share"),
        "lgd": (Measure.LGD.text, "share"),
        "flag": (FLAG, "text"),
    }
    return Fold(rows["segment"][0], [_grid("", rows.drop_nulls("recovered"), columns)])


def factors(rows: pl.DataFrame) -> Grid:
    columns: Columns = {
        "segment": (SEGMENT, "text"),
        "defaults": (DEFAULTS, "count"),
        "ccf": (Measure.CCF.text, "share"),
        **_BOUNDS,
        "observed": (Text("Own drawings", "Utilizações próprias"), "share"),
        "flag": (FLAG, "text"),
    }
    return _grid(Text("CCF by segment", "CCF por segmento"), rows, columns)


def tested(rows: pl.DataFrame) -> list[Grid]:
    columns: Columns = {
        "key": (Text("Segment or band", "Segmento ou escalão"), "text"),
        "when": (Text("When", "Quando"), "text"),
        "defaults": (DEFAULTS, "count"),
        "expected": (EXPECTED, "share"),
        "observed": (OBSERVED, "share"),
        **_BOUNDS,
        "verdict": (Text("Verdict", "Veredicto"), "text"),
    }
    title = Text("Tested: {whose}", "Em teste: {whose}")
    return [
        _grid(title.format(whose=Predictor(whose).text), part, columns)
        for (whose,), part in rows.group_by("predictor", maintain_order=True)
    ]


def oddities(rows: pl.DataFrame) -> list[Fold]:
    columns: Columns = {
        "oddity": (Text("Case, and its treatment", "Caso, e o seu tratamento"), "text"),
        "cases": (Text("Cases", "Casos"), "count"),
    }
    title = Text("Awkward cases", "Casos especiais")
    return [Fold(title, [_grid("", rows, columns)])] if rows.height else []


def _grid(title: Words, rows: pl.DataFrame, columns: Columns) -> Grid:
    cells = [[_cell(name, row[name]) for name in columns] for row in rows.iter_rows(named=True)]
    return Grid(title, list(columns.values()), cells)


def _cell(column: str, value: str | float | None) -> Cell:
    if value is None:
        return BOOK if column in ("segment", "key") else "" if column == "flag" else None
    if column == "verdict":
        return Badge(Verdict(value).text, _TONES.get(str(value), "bad"))
    terms = {"flag": Flag, "when": When, "oddity": Oddity}.get(column)
    return terms(value).text if terms else value
