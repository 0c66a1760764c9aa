"""Migration's section of the report."""

from collections.abc import Sequence

import polars as pl

from ...schemas.settings import Settings
from ...schemas.text import Text, translated
from ..ratings.counts import WHAT_COUNTS
from ..ratings.wording import FROM, GRADE, REMARK, SEGMENT, TO, destination, remark
from ..report.accounts import default_account
from ..report.blocks import (
    Axis,
    Block,
    Chart,
    Figure,
    Fold,
    Format,
    Grid,
    HeatMap,
    Section,
    Series,
    Words,
)
from ..runtime.handover import Tables
from .diagnostics import METHODS, behaviour_grid, embedding_grid, sampler_blocks

_METHOD = Text(
    "Obligors are followed from one observation to the next, each in its worst operation's grade. "
    "The cohort method divides start-to-end counts by each row's total, and keeps those who leave "
    "as exits, as the static pool does. The others estimate yearly rates of moving and drop an "
    "obligor when it leaves, so their PD is that of one who stays, which tends to raise it. An "
    "obligor who is unrated or missing for a time keeps its last grade in them. They "
    "also use the months and the newcomers that fall outside the cohort method's whole periods, "
    "which can move it either way. Duration takes every move as seen; EM allows for moves between "
    "observations; Bayes adds a prior, so that thin grades borrow from their neighbours; monotone "
    "is the nearest well-behaved matrix to that. Cumulative PDs chain the one-year matrix, and so "
    "assume that it holds every year.",
    "Os devedores são seguidos de uma observação para a seguinte, cada um na classe de risco da "
    "sua pior operação. O método de coortes divide as contagens do início ao fim pelo total de "
    "cada linha e mantém quem sai como saídas, tal como a coorte estática. Os outros estimam taxas "
    "anuais de migração e deixam de contar um devedor quando sai, pelo que a sua PD é a de quem "
    "fica, o que tende a aumentá-la. Neles, um devedor temporariamente sem notação ou em falta "
    "mantém a última classe. Usam também os meses e os novos devedores que ficam fora dos "
    "períodos completos do método de coortes, o que a pode alterar em qualquer sentido. O de "
    "duração supõe que todas as migrações são vistas; o EM admite migrações entre observações; o "
    "de Bayes junta uma distribuição a priori, para que as classes com poucos casos se apoiem nas "
    "vizinhas; o monótono é a matriz bem comportada mais próxima dessa. As PD acumuladas encadeiam "
    "a matriz anual, supondo que vale todos os anos.",
)
_MATRIX = Text("{method}: migration in {months} months", "{method}: migração a {months} meses")
_ONE_YEAR = Text("One-year PD", "PD a um ano")
_SIDE_BY_SIDE = Text("One-year PD by method", "PD a um ano por método")
_CUMULATIVE = Text("{method}: cumulative PD", "{method}: PD acumulada")
_PREFERRED = ("bayes", "monotone", "em", "duration", "cohort")
_MOST_CURVES = 7
# With more segments than this, each gets its main matrix only; the tables hold the rest.
_MOST_IN_FULL = 8


def section(tables: Tables, settings: Settings) -> Section:
    if "migration" not in tables:
        return Section(_METHOD, [])
    segments = tables["migration"]["segment"].unique(maintain_order=True).to_list()
    names = ["migration", "migration_pd", "migration_behaviour", "migration_embedding"]
    names += ["migration_sampler", "migration_convergence", "migration_trace"]
    scale = tables["migration_grades"]
    words = {grade: grade if rated else translated(grade) for grade, rated, _ in scale.iter_rows()}

    def blocks(segment: str) -> list[Block]:
        own = {name: tables[name].filter(segment=segment) for name in names if name in tables}
        in_full = len(segments) <= _MOST_IN_FULL
        return _segment(own, words, settings.migration.confidence, in_full=in_full)

    accounts = [tables[name] for name in ("migration_defaults", "score_defaults") if name in tables]
    account = default_account(pl.concat(accounts), WHAT_COUNTS)
    if not settings.migration.by_segment:
        figures = _figures(tables["migration_pd"], words)
        return Section(_METHOD, [*blocks(segments[0]), account], figures)
    folds = [Fold(segment, blocks(segment)) for segment in segments]
    return Section(_METHOD, [_overview(tables["migration_pd"], words), *folds, account])


def _segment(
    tables: Tables, words: dict[str, Words], confidence: float, *, in_full: bool
) -> list[Block]:
    pds = tables["migration_pd"]
    main, first_year = _main_method(pds), pds.filter(year=1)
    matrices = tables["migration"].partition_by("method", "horizon_months")
    matrices.sort(key=lambda cells: (cells["method"][0] != main, cells["horizon_months"][0] != 12))
    blocks: list[Block] = [_side_by_side(first_year, words, confidence)]
    blocks += [_curves(pds.filter(method=main), words), _heat_map(matrices[0], words)]
    blocks.append(_pd_grid(first_year, words))
    if not in_full:
        return blocks
    if others := [_heat_map(cells, words) for cells in matrices[1:]]:
        blocks.append(Fold(Text("The other matrices", "As outras matrizes"), others))
    blocks.append(behaviour_grid(tables["migration_behaviour"]))
    if "migration_embedding" in tables and tables["migration_embedding"].height:
        blocks.append(embedding_grid(tables["migration_embedding"]))
    if "migration_sampler" in tables and tables["migration_sampler"].height:
        blocks += sampler_blocks(tables)
    return blocks


def _main_method(pds: pl.DataFrame) -> str:
    with_results = set(pds.drop_nulls("cumulative_pd")["method"]) or set(pds["method"])
    return next(method for method in _PREFERRED if method in with_results)


def _side_by_side(first_year: pl.DataFrame, words: dict[str, Words], confidence: float) -> Chart:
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
    return Chart(_SIDE_BY_SIDE, Axis(GRADE, categories=grades), y, series, wide=len(grades) > 10)


def _drawable(values: pl.Series, log: bool) -> list[float | None]:
    return [None if log and not value else value for value in values]


def _curves(pds: pl.DataFrame, words: dict[str, Words]) -> Chart:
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


def _heat_map(cells: pl.DataFrame, words: dict[str, Words]) -> HeatMap:
    rows = cells.partition_by("from_grade")
    return HeatMap(
        _MATRIX.format(method=METHODS[cells["method"][0]], months=cells["horizon_months"][0]),
        FROM,
        TO,
        list(words.values()),
        [words.get(grade) or destination(grade) for grade in rows[0]["to_grade"]],
        [row["probability"].to_list() for row in rows],
    )


def _pd_grid(first_year: pl.DataFrame, words: dict[str, Words]) -> Grid:
    methods = first_year["method"].unique(maintain_order=True)
    remarks = bool(first_year["reason"].count())
    last: list[tuple[Words, Format]] = [(REMARK, "text")] if remarks else []
    rows = []
    for own in first_year.partition_by("grade"):
        reasons = dict.fromkeys(p for why in own["reason"].drop_nulls() for p in why.split("; "))
        said = [remark("; ".join(reasons))] * remarks
        rows.append([words[own["grade"][0]], *own["cumulative_pd"], *said])
    return Grid(
        _SIDE_BY_SIDE,
        [(GRADE, "text"), *((METHODS[method], "share") for method in methods), *last],
        rows,
    )


def _overview(pds: pl.DataFrame, words: dict[str, Words]) -> HeatMap:
    main = _main_method(pds)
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


def _figures(pds: pl.DataFrame, words: dict[str, Words]) -> Sequence[Figure]:
    main = _main_method(pds)
    known = pds.filter(method=main, year=1).drop_nulls("cumulative_pd")
    ends = dict(known.select("grade", "cumulative_pd").rows()[:: max(known.height - 1, 1)])
    label = Text("One-year PD of {grade} ({method})", "PD a um ano de {grade} ({method})")
    return [
        Figure(label.format(grade=words[grade], method=METHODS[main]), pd, "share")
        for grade, pd in ends.items()
    ]
