"""The tables of the static pool's section."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from ....schemas.text import Text
from ...ratings.report.labels import FROM, GRADE, REMARK, TO, remark
from ...report.blocks import Badge, Cell, Format, Grid, Tone, Words
from ..terms import Key, Reason
from .labels import INITIAL_AUC, LIGHTS, POOL, group_name

Columns = Mapping[str, tuple[Words, Format]]

_TONES: dict[str, Tone] = {"green": "good", "amber": "warning", "red": "bad"}
_GROUP: Columns = {"key": (Text("Group", "Grupo"), "text")}
_REASON: Columns = {"reason": (REMARK, "text")}
_OBLIGORS = Text("Obligors", "Devedores")
_DEFAULTS = Text("Defaults", "Incumprimentos")
_IN_DEFAULT = Text("In default", "Em incumprimento")
_P_VALUE = Text("p-value", "Valor-p")
_NEAR: Columns = {
    "same_grade": (Text("Same grade", "Mesma classe"), "share"),
    "within_one": (Text("Within one", "Até uma classe"), "share"),
    "within_two": (Text("Within two", "Até duas classes"), "share"),
}


def grid(title: Text, frame: pl.DataFrame, columns: Columns) -> Grid:
    """A column with nothing in it is left out."""
    shown = {name: column for name, column in columns.items() if frame[name].count()}
    rows = [[_cell(row, name) for name in shown] for row in frame.iter_rows(named=True)]
    return Grid(title, list(shown.values()), rows)


def _cell(row: dict[str, Any], name: str) -> Cell:
    if name == "key":
        return group_name(row["level"], row["key"])
    if name == "portfolio" and row[name] == Key.NO_PORTFOLIO:
        return Key.NO_PORTFOLIO.text
    if name == "light" and row[name]:
        return Badge(LIGHTS[row[name]], _TONES[row[name]])
    return remark(row[name], Reason) if name == "reason" else row[name]


def tests(latest: pl.DataFrame) -> Grid:
    columns: Columns = {
        **_GROUP,
        "obligors": (_OBLIGORS, "count"),
        "defaults": (_DEFAULTS, "count"),
        "default_rate": (Text("Rate", "Taxa"), "share"),
        "pd": ("PD", "share"),
        "binomial_p": (Text("Exact p", "p exato"), "p"),
        "jeffreys_p": (Text("Jeffreys p", "p de Jeffreys"), "p"),
        "light": (Text("Light", "Luz"), "text"),
        "above_band": (Text("Above band", "Acima da banda"), "text"),
        "low_default_bound": (Text("Pluto-Tasche bound", "Limite de Pluto-Tasche"), "share"),
        **_REASON,
    }
    return grid(Text("Tests of the assigned PD", "Testes da PD atribuída"), latest, columns)


def by_year(title: Text, every_year: pl.DataFrame, column: str, form: Format) -> Grid:
    """One figure of the tests, with groups down and pools across."""
    years = sorted(set(every_year["cohort"]))
    by_group: dict[tuple[str, str], dict[str, Cell]] = {}
    for row in every_year.iter_rows(named=True):
        by_group.setdefault((row["level"], row["key"]), {})[row["cohort"]] = _cell(row, column)
    groups = sorted(by_group, key=lambda group: group[0])
    return Grid(
        title,
        [_GROUP["key"], *((year, form) for year in years)],
        [[group_name(*group), *map(by_group[group].get, years)] for group in groups],
    )


def long_run(years: pl.DataFrame) -> Grid:
    columns: Columns = {
        **_GROUP,
        "years": (Text("Years", "Anos"), "count"),
        "pd": ("PD", "share"),
        "mean_rate": (Text("Mean rate", "Taxa média"), "share"),
        "lowest_rate": (Text("Lowest", "Mínima"), "share"),
        "highest_rate": (Text("Highest", "Máxima"), "share"),
        "years_above_band": (Text("Years above band", "Anos acima da banda"), "count"),
        "years_not_green": (Text("Years not green", "Anos sem luz verde"), "count"),
        "upper_p": (Text("p of the mean", "p da média"), "p"),
    }
    return grid(Text("All the years together", "Todos os anos em conjunto"), years, columns)


def staying(latest: pl.DataFrame) -> Grid:
    columns: Columns = {
        "grade": (FROM, "text"),
        "obligors": (_OBLIGORS, "count"),
        **_NEAR,
        "upgraded": (Text("Better", "Melhor"), "share"),
        "downgraded": (Text("Worse", "Pior"), "share"),
        "defaulted": (Text("Default", "Incumprimento"), "share"),
        "exited": (Text("Exit", "Saída"), "share"),
    }
    title = Text("Stability by starting grade", "Estabilidade por classe inicial")
    return grid(title, latest, columns)


def z_tests(latest: pl.DataFrame) -> Grid:
    columns: Columns = {
        **_GROUP,
        "z": ("z", "number"),
        "two_sided_p": (Text("Two-sided p", "p bilateral"), "p"),
        "upper_p": (Text("Upper p", "p unilateral"), "p"),
        "too_small_for_z": (Text("Too few for z", "Poucos casos para z"), "text"),
        **_REASON,
    }
    return grid(Text("The z-test", "O teste z"), latest, columns)


def levels(latest: pl.DataFrame) -> Grid:
    columns: Columns = {
        **_GROUP,
        "significance": (Text("Level", "Nível"), "share"),
        "two_sided_rejects": (Text("Differs from PD", "Difere da PD"), "text"),
        "upper_rejects": (Text("Above PD", "Acima da PD"), "text"),
        "normal_low": (Text("Normal, from", "Normal, de"), "share"),
        "normal_high": (Text("to", "a"), "share"),
        "jeffreys_low": (Text("Jeffreys, from", "Jeffreys, de"), "share"),
        "jeffreys_high": (Text("to", "a"), "share"),
    }
    return grid(Text("Decisions and intervals", "Decisões e intervalos"), latest, columns)


def statistics(latest: pl.DataFrame) -> list[Grid]:
    differs = ((latest["auc"] - latest["auc_without_procedural"]).abs() > 1e-12).any()
    discrimination: Columns = {
        **_GROUP,
        "auc": ("AUC", "number"),
        "auc_std_error": (Text("Standard error", "Erro-padrão"), "number"),
        "initial_auc": (INITIAL_AUC, "number"),
        "auc_p": (_P_VALUE, "p"),
        "auc_without_procedural": (Text("AUC, model grades", "AUC, classes de modelo"), "number"),
        "concentration_cv": (Text("Concentration CV", "CV da concentração"), "number"),
        "concentration_hi": ("Herfindahl", "number"),
        **_REASON,
    }
    stability: Columns = {
        **_GROUP,
        "stability_index": (Text("Stability index", "Índice de estabilidade"), "p"),
        **_NEAR,
        "upper_bandwidth": (Text("Downgrade bandwidth", "Amplitude das descidas"), "number"),
        "lower_bandwidth": (Text("Upgrade bandwidth", "Amplitude das subidas"), "number"),
    }
    shown = latest if differs else latest.with_columns(auc_without_procedural=None)
    title = Text("Discrimination and concentration", "Discriminação e concentração")
    return [
        grid(title, shown, discrimination),
        grid(Text("Stability", "Estabilidade"), latest, stability),
    ]


def odd_moves(moves: pl.DataFrame) -> Grid:
    title = Text(
        "Moves more common than the next shorter one (p under 5%)",
        "Migrações mais frequentes do que a imediatamente mais curta (p inferior a 5%)",
    )
    columns: Columns = {
        "from_grade": (FROM, "text"),
        "to_grade": (TO, "text"),
        "obligors": (_OBLIGORS, "count"),
        "z": ("z", "number"),
        "p_value": (_P_VALUE, "p"),
    }
    return grid(title, moves, columns)


def cohorts(every_year: pl.DataFrame) -> Grid:
    columns: Columns = {
        "cohort": (POOL, "month"),
        "on_book": (Text("On the book", "Na carteira"), "count"),
        "in_default": (_IN_DEFAULT, "count"),
        "unrated": (Text("Unrated", "Sem notação"), "count"),
        "moved_model": (Text("Moved model", "Mudaram de modelo"), "count"),
        "moved_defaults": (Text("Their defaults", "Destes, incumpriram"), "count"),
        "obligors": (Text("In the pool", "Na coorte"), "count"),
        "defaults": (_DEFAULTS, "count"),
        "exits": (Text("Exits", "Saídas"), "count"),
    }
    return grid(_OBLIGORS, every_year, columns)


def scale(grades: pl.DataFrame) -> Grid:
    columns: Columns = {
        "grade": (GRADE, "text"),
        "pd": ("PD", "share"),
        "pd_min": (Text("Band, from", "Banda, de"), "share"),
        "pd_max": (Text("to", "a"), "share"),
        "score_from": (Text("Score from", "Pontuação desde"), "number"),
        "score_below": (Text("and under", "e inferior a"), "number"),
        "procedural": (Text("Assigned by arrears", "Atribuída por atraso"), "text"),
        "is_default": (Text("Default", "Incumprimento"), "text"),
    }
    return grid(Text("Grades, best first", "Classes, da melhor para a pior"), grades, columns)
