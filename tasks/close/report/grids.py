"""The tables of the section."""

import polars as pl

from ....schemas.text import Text
from ...ecl.report.labels import EXPOSURE, OPERATIONS, SEGMENT, TOTAL, stage_label
from ...report.blocks import Cell, Format, Grid, Words
from ..tables import IN_STAGE_3
from ..terms import MOVEMENTS, Amount, Cause, Level
from .labels import cause_label

_STAGES = (1, 2, 3)
_BY_STAGE: list[tuple[Words, Format]] = [
    *((stage_label(stage), "money") for stage in _STAGES),
    (TOTAL, "money"),
]
_PROVISION = Text("Provision", "Imparidade")
_MOVEMENT_TITLES = {
    Amount.ALLOWANCE: Text("Loss allowance by stage", "Imparidade por estágio"),
    Amount.GROSS: Text("Gross amount by stage", "Montante bruto por estágio"),
}
_QUALITY = {
    Level.GRADE: (
        Text("Gross amount by grade and stage", "Montante bruto por notação e estágio"),
        Text("Grade", "Notação"),
        Text("Not rated", "Sem notação"),
    ),
    Level.PD_BAND: (
        Text("Gross amount by PD band and stage", "Montante bruto por intervalo de PD e estágio"),
        Text("12-month PD (%)", "PD a 12 meses (%)"),
        Text("No PD", "Sem PD"),
    ),
}
_HINDSIGHT: dict[str, tuple[Words, Format]] = {
    "operations": (OPERATIONS, "count"),
    "exposure": (EXPOSURE, "money"),
    "expected": (Text("Defaults expected", "Incumprimentos previstos"), "count"),
    "events": (Text("Defaults", "Incumprimentos"), "count"),
    "expected_exposure": (Text("Exposure expected to default", "Exposição prevista"), "money"),
    "defaulted_exposure": (Text("Exposure that defaulted", "Exposição que incumpriu"), "money"),
    "expected_loss": (Text("Loss expected", "Perda prevista"), "money"),
    "written_off": (Text("Written off", "Abatido"), "money"),
    "still_provided": (Text("Still provided", "Ainda em imparidade"), "money"),
}


def movement_grid(movement: pl.DataFrame, amount: Amount) -> Grid:
    rows = movement.filter(amount=amount.value).drop("amount").rows()
    return Grid(
        _MOVEMENT_TITLES[amount],
        [(Text("Cause", "Causa"), "text"), *_BY_STAGE],
        [[cause_label(cause), *amounts] for cause, *amounts in rows],
    )


def causes_across(title: Words, rolled: pl.DataFrame) -> Grid:
    """A column for each cause that moved anything, and a row for each segment, largest first."""
    moved = set(rolled.filter(pl.col("ecl") != 0)["cause"])
    causes = [Cause.OPENING, *(x for x in MOVEMENTS if x.value in moved), Cause.CLOSING]
    columns: list[tuple[Words, Format]] = [(cause_label(cause), "money") for cause in causes]

    def amounts(part: pl.DataFrame) -> list[float | None]:
        return [_sum(part.filter(cause=cause.value), "ecl") for cause in causes]

    rows = [[part["segment"][0], *amounts(part)] for part in rolled.partition_by("segment")]
    rows.sort(key=lambda row: -abs((row[-1] or 0) - (row[1] or 0)))
    return Grid(title, [(SEGMENT, "text"), *columns], [*rows, [TOTAL, *amounts(rolled)]])


def movers_grid(movers: pl.DataFrame) -> Grid:
    new, gone = Text("New", "Nova"), Text("Left", "Saiu")
    return Grid(
        Text("The operations that moved most", "As operações que mais variaram"),
        [
            (Text("Operation", "Operação"), "text"),
            (SEGMENT, "text"),
            (Text("From", "De"), "text"),
            (Text("To", "Para"), "text"),
            *((cause_label(cause), "money") for cause in (Cause.OPENING, Cause.CLOSING)),
            (Text("Change", "Variação"), "change"),
        ],
        [
            [
                *names,
                stage_label(start) if start else new,
                stage_label(end) if end else gone,
                *(opening, closing, closing - opening),
            ]
            for *names, start, end, opening, closing in movers.rows()
        ],
    )


def quality_grid(rows: pl.DataFrame) -> Grid:
    level = Level(rows["level"][0])
    title, heading, none = _QUALITY[level]

    def label(key: str | None) -> Words:
        if key is None:
            return none
        if level == Level.GRADE or key == IN_STAGE_3:
            return key
        return Text(key, key.replace(".", ",").replace("to", "a"))

    def amounts(part: pl.DataFrame) -> list[Cell]:
        stages = [_sum(part.filter(stage=stage), "exposure") for stage in _STAGES]
        return [*stages, *(_sum(part, name) for name in ("exposure", "undrawn", "ecl"))]

    undrawn = Text("Undrawn", "Não utilizado")
    return Grid(
        title,
        [(heading, "text"), *_BY_STAGE, (undrawn, "money"), (_PROVISION, "money")],
        [
            *([label(part["key"][0]), *amounts(part)] for part in rows.partition_by("key")),
            [TOTAL, *amounts(rows)],
        ],
    )


def hindsight_grid(title: Text, hindsight: pl.DataFrame, by: str) -> Grid:
    heading = SEGMENT if by == "segment" else Text("Stage then", "Estágio de então")
    rows = [
        [
            part[by][0] if by == "segment" else stage_label(part[by][0]),
            *(_sum(part, name) for name in _HINDSIGHT),
        ]
        for part in hindsight.sort(by, maintain_order=True).partition_by(by)
    ]
    return Grid(title, [(heading, "text"), *_HINDSIGHT.values()], rows)


def _sum(rows: pl.DataFrame, name: str) -> float | None:
    return None if rows[name].is_null().all() else float(rows[name].sum())
