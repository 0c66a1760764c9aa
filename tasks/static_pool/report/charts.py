"""The charts of the static pool's section."""

import polars as pl

from ....schemas.settings.ratings import EXIT
from ....schemas.text import Text
from ...ratings.report.labels import FROM, GRADE, TO, destination
from ...report.blocks import Axis, Chart, HeatMap, Series
from .labels import INITIAL_AUC, POOL

_ASSIGNED = Text("Assigned PD", "PD atribuída")
_OBSERVED = Text("Observed, with 95% interval", "Observada, com intervalo a 95%")
_YEARLY_RATE = Text("Default rate in 12 months", "Incumprimento a 12 meses")
_MOST_YEARS = 5


def calibration(tests: pl.DataFrame, title: Text, along: str, axis: Text) -> Chart:
    at = range(tests.height)
    observed = (tests[name].to_list() for name in ("default_rate", "ci_low", "ci_high"))
    series = [Series(_OBSERVED, "points", at, *observed)]
    series += _reference(_ASSIGNED, tests["pd"])
    x = Axis(axis, categories=tests[along].to_list())
    # On a linear axis the best grades cannot be read; on a logarithmic one, a rate of zero cannot.
    drawn = pl.concat([tests["default_rate"], tests["pd"]]).drop_nulls().to_list()
    log = len(drawn) > 0 and 0 < 20 * min(drawn) < max(drawn)
    return Chart(title, x, Axis(_YEARLY_RATE, "share", log=log, from_zero=not log), series)


def distribution(spread: pl.DataFrame) -> Chart:
    at = range(spread.height)
    return Chart(
        Text("Distribution over the grades", "Distribuição pelas classes"),
        Axis(GRADE, categories=spread["grade"].to_list()),
        Axis(Text("Share of obligors", "Proporção de devedores"), "share", from_zero=True),
        [
            Series(Text("At the start", "No início"), "bars", at, spread["start_share"].to_list()),
            Series(Text("At the end", "No fim"), "bars", at, spread["end_share"].to_list()),
        ],
    )


def discrimination(years: pl.DataFrame) -> Chart:
    at, margin = range(years.height), 1.96 * years["auc_std_error"]
    bounds = ((years["auc"] + sign * margin).clip(0, 1).to_list() for sign in (-1, 1))
    series = [Series(_OBSERVED, "points", at, years["auc"].to_list(), *bounds)]
    series += _reference(INITIAL_AUC, years["initial_auc"])
    return Chart(
        Text("Discriminatory power, year by year", "Poder discriminante, ano a ano"),
        Axis(POOL, categories=years["cohort"].to_list()),
        Axis(Text("AUC (0.5 is chance)", "AUC (0,5 é o acaso)")),
        series,
    )


def moves(cells: pl.DataFrame) -> HeatMap:
    rows = cells.partition_by("from_grade")
    return HeatMap(
        Text("Start to end, as shares of the pool", "Do início ao fim, em proporção da coorte"),
        FROM,
        TO,
        [row["from_grade"][0] for row in rows],
        [destination(grade) for grade in rows[0]["to_grade"]],
        [row["share_of_pool"].to_list() for row in rows],
    )


def or_worse(cells: pl.DataFrame) -> HeatMap:
    rows = cells.filter(pl.col("to_grade") != EXIT).partition_by("from_grade")
    return HeatMap(
        Text(
            "Ending in a grade or worse, as shares of the starting grade",
            "Terminar numa classe ou pior, em proporção da classe inicial",
        ),
        FROM,
        Text("This grade or worse at the end", "Esta classe ou pior no fim"),
        [row["from_grade"][0] for row in rows],
        rows[0]["to_grade"].to_list(),
        [row["or_worse"].to_list() for row in rows],
    )


def rates_by_year(grades: pl.DataFrame) -> Chart:
    """Each grade's rate in the last few pools, beside its PD."""
    years = grades.partition_by("cohort")[-_MOST_YEARS:]
    at = range(years[0].height)
    series = [Series(x["cohort"][0], "points", at, x["default_rate"].to_list()) for x in years]
    return Chart(
        Text("Default rate by grade, year by year", "Taxa de incumprimento por classe, ano a ano"),
        Axis(GRADE, categories=years[0]["key"].to_list()),
        Axis(_YEARLY_RATE, "share", from_zero=True),
        [*series, *_reference(_ASSIGNED, years[-1]["pd"])],
        wide=True,
    )


def _reference(label: Text, values: pl.Series) -> list[Series]:
    """A line, unless there is only a point to draw, or nothing."""
    kind = "line" if values.count() > 1 else "points"
    return [Series(label, kind, range(len(values)), values.to_list())] if values.count() else []
