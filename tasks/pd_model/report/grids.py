"""The tables of the PD model's section."""

import polars as pl

from ....schemas.text import Text
from ...report.blocks import Format, Grid, Words
from ..model import in_order
from ..terms import Exit, Flag, History, Level, Predictor
from .labels import (
    BOOK,
    CLASS,
    EXPECTED,
    OBSERVED,
    OPERATIONS,
    SEGMENT,
    UNRATED,
    badge,
    group_name,
    move_name,
)

_TESTS: list[tuple[Words, Format]] = [
    (OPERATIONS, "count"),
    (EXPECTED, "count"),
    (OBSERVED, "count"),
    (Text("Level", "Nível"), "text"),
    ("AUC", "p"),
    ("Brier", "number"),
]


def _tests(row: dict) -> list:
    counts = row["operations"], row["expected"], row["events"]
    return [*counts, badge(row["verdict"]), row["auc"], row["brier"]]


def contest(rows: pl.DataFrame, title: Words) -> Grid:
    return Grid(
        title,
        [
            (Text("Months", "Meses"), "plain"),
            (Text("Predictor", "Previsor"), "text"),
            *_TESTS,
            (Text("Less the model's", "Menos o do modelo"), "number"),
            (Text("p-value", "Valor-p"), "p"),
        ],
        [
            [
                *(row["horizon_months"], Predictor(row["model"]).text, *_tests(row)),
                *(row["brier_excess"], row["brier_p"]),
            ]
            for row in rows.iter_rows(named=True)
        ],
    )


def groups(rows: pl.DataFrame) -> Grid:
    return Grid(
        Text("The model over 12 months, by group", "O modelo a 12 meses, por grupo"),
        [(Text("By", "Por"), "text"), (Text("Group", "Grupo"), "text"), *_TESTS],
        [
            [Level(row["level"]).text, group_name(row["level"], row["key"]), *_tests(row)]
            for row in rows.iter_rows(named=True)
        ],
    )


def expected(rows: pl.DataFrame, evidence: pl.DataFrame) -> Grid:
    rows = rows.join(evidence, "segment", how="left", nulls_equal=True, maintain_order="left")
    figures = ("operations", "expected", "low", "high", "defaults")
    return Grid(
        Text("Defaults expected in 12 months", "Incumprimentos esperados em 12 meses"),
        [
            (SEGMENT, "text"),
            (OPERATIONS, "count"),
            (EXPECTED, "count"),
            (Text("From", "De"), "count"),
            (Text("To", "A"), "count"),
            (Text("Defaults fitted on", "Incumprimentos na estimação"), "count"),
            (Text("Flag", "Alerta"), "text"),
        ],
        [
            [
                row["segment"] or BOOK,
                *(row[name] for name in figures),
                row["flag"] and Flag(row["flag"]).text,
            ]
            for row in rows.iter_rows(named=True)
        ],
    )


def rates(rows: pl.DataFrame, grade: str | None) -> Grid:
    """One segment's chances of each move, for one grade."""
    moves = [*in_order(rows["arrears"].unique()), Exit.DEFAULT.value, Exit.LEAVE.value]
    states: dict[tuple, dict[str, float]] = {}
    wanted = rows.filter(pl.col("grade").eq_missing(grade))
    for *state, move, chance in wanted.drop("segment", "grade").iter_rows():
        states.setdefault(tuple(state), {})[move] = chance
    return Grid(
        Text(
            "Chance of each move. Grade: {g}", "Probabilidade de cada transição. Notação: {g}"
        ).format(g=grade or UNRATED),
        [
            (CLASS, "text"),
            (Text("History", "Historial"), "text"),
            (Text("From month", "Desde o mês"), "plain"),
            *((move_name(move), "share") for move in moves),
        ],
        [
            [move_name(arrears), History(history).text, months, *map(chances.get, moves)]
            for (arrears, history, months), chances in states.items()
        ],
    )


def drivers(rows: pl.DataFrame) -> Grid:
    def band(above: float | None, value: str | None) -> Words:
        if value is not None:
            return value or Text("blank", "em branco")
        if above is None:
            return Text("lowest", "valores mais baixos")
        return Text("above {x:,.6g}", "acima de {x:,.6g}").format(x=above)

    return Grid(
        "",
        [
            (Text("Driver", "Fator"), "text"),
            (Text("Band", "Intervalo"), "text"),
            (OPERATIONS, "count"),
            (Text("Adds to the score", "Soma à pontuação"), "number"),
        ],
        [[name, band(above, value), *rest] for name, above, value, *rest in rows.iter_rows()],
    )
