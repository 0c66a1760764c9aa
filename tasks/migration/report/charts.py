"""The charts of migration's section."""

import polars as pl

from ....schemas.text import Text
from ...ratings.report.labels import FROM, GRADE, SEGMENT, TO, destination
from ...report.blocks import Axis, Chart, HeatMap, Series, Words
from ..tables import QUANTITIES
from .labels import METHODS, SIDE_BY_SIDE

_ONE_YEAR = Text("One-year PD", "PD a um ano")
_MATRIX = Text("{method}: migration in {months} months", "{method}: migração a {months} meses")
_CUMULATIVE = Text("{method}: cumulative PD", "{method}: PD acumulada")
_MOST_CURVES = 7


def side_by_side(first_year: pl.DataFrame, words: dict[str, Words], confidence: float) -> Chart:
    grades = list(words.values())[:-1]
    positive = first_year.filter(pl.col("cumulative_pd") > 0)["cumulative_pd"].to_list()
    # A logarithmic axis cannot show a PD of zero, which the table beneath does.
    log = len(positive) > 0 and max(positive) > 30 * min(positive)
    methods = first_year.partition_by("method")
    series = []
    for at, rows in enumerate(methods):
        label = METHODS[rows["method"][0]]
        if rows["low"].count():
            interval = Text("{method}, {level:.0%} interval", "{method}, intervalo a {level:.0%}")
            label = interval.format(method=label, level=confidence)
        x = [place + (at - (len(methods) - 1) / 2) * 0.13 for place in range(len(grades))]
        values = (_drawable(rows[name], log) for name in ("cumulative_pd", "low", "high"))
        series.append(Series(label, "points", x, *values))
    y = Axis(_ONE_YEAR, "share", log=log, from_zero=not log)
    return Chart(SIDE_BY_SIDE, Axis(GRADE, categories=grades), y, series, wide=len(grades) > 10)


def curves(pds: pl.DataFrame, words: dict[str, Words]) -> Chart:
    grades = pds.partition_by("grade")
    shown = min(len(grades), _MOST_CURVES)
    spread = (grades[at * (len(grades) - 1) // max(shown - 1, 1)] for at in range(shown))
    return Chart(
        _CUMULATIVE.format(method=METHODS[pds["method"][0]]),
        Axis(Text("Years ahead", "Anos"), "plain"),
        Axis(Text("Cumulative PD", "PD acumulada"), "share", from_zero=True),
        [
            Series(words[own["grade"][0]], "line", list(own["year"]), list(own["cumulative_pd"]))
            for own in spread
        ],
    )


def heat_map(cells: pl.DataFrame, words: dict[str, Words]) -> HeatMap:
    rows = cells.partition_by("from_grade")
    return HeatMap(
        _MATRIX.format(method=METHODS[cells["method"][0]], months=cells["horizon_months"][0]),
        FROM,
        TO,
        list(words.values()),
        [words.get(grade) or destination(grade) for grade in rows[0]["to_grade"]],
        [row["probability"].to_list() for row in rows],
    )


def overview(pds: pl.DataFrame, main: str, words: dict[str, Words]) -> HeatMap:
    segments = pds.filter(method=main, year=1).partition_by("segment")
    title = Text("{method}: one-year PD by segment", "{method}: PD a um ano por segmento")
    return HeatMap(
        title.format(method=METHODS[main]),
        SEGMENT,
        GRADE,
        [own["segment"][0] for own in segments],
        list(words.values())[:-1],
        [own["cumulative_pd"].to_list() for own in segments],
    )


def trace(draws: pl.DataFrame) -> Chart:
    title = Text(
        "Sampler draws of the PD of {grade}", "Extrações do amostrador para a PD de {grade}"
    )
    chain = Text("Chain {number}", "Cadeia {number}")
    return Chart(
        title.format(grade=draws["grade"][0]),
        Axis(Text("Draw after burn-in", "Extração após o aquecimento"), "count"),
        Axis(_ONE_YEAR, "share"),
        [
            Series(chain.format(number=own["chain"][0]), "line", list(own["draw"]), list(own["pd"]))
            for own in draws.partition_by("chain")
        ],
    )


def effective_draws(checks: pl.DataFrame) -> Chart:
    grades = checks["grade"].unique(maintain_order=True).to_list()
    labels = (Text("PD", "PD"), Text("Chance of staying", "Probabilidade de permanecer"))
    return Chart(
        Text("Effective draws by grade", "Extrações efetivas por classe"),
        Axis(GRADE, categories=grades),
        Axis(Text("Effective draws", "Extrações efetivas"), "count", from_zero=True),
        [
            Series(
                label,
                "bars",
                range(len(grades)),
                list(checks.filter(quantity=name)["effective_draws"]),
            )
            for label, name in zip(labels, QUANTITIES, strict=True)
        ],
    )


def _drawable(values: pl.Series, log: bool) -> list[float | None]:
    return [None if log and not value else value for value in values]
