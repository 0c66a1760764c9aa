"""Migration's section of the report."""

from collections.abc import Sequence

import polars as pl

from ....schemas.settings import Settings
from ....schemas.text import State, Text
from ...ratings.report.labels import WHAT_COUNTS
from ...ratings.terms import DefaultFate, ScoreCount
from ...report.accounts import default_account
from ...report.blocks import Block, Figure, Fold, Paragraph, Section, Words
from ...report.sources import cited, citing
from ...runtime.handover import Tables
from ..estimates import YEAR
from ..terms import Count, cohort_count
from . import charts, grids
from .labels import METHODS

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
_BAND = Text(
    "The estimate comes from draws {band_first} to {band_last} of chain {band_chain}.",
    "A estimativa vem das extrações {band_first} a {band_last} da cadeia {band_chain}.",
)
_PREFERRED = ("bayes", "monotone", "em", "duration", "cohort")
# With more segments than this, each gets its main matrix only; the tables hold the rest.
_MOST_IN_FULL = 8


def section(tables: Tables, settings: Settings) -> Section:
    if "migration" not in tables:
        return Section(_METHOD, [])
    segments = tables["migration"]["segment"].unique(maintain_order=True).to_list()
    names = ["migration", "migration_pd", "migration_behaviour", "migration_embedding"]
    names += ["migration_sampler", "migration_convergence", "migration_trace"]
    scale = tables["migration_grades"]
    words = {grade: grade if rated else State(grade).text for grade, rated, _ in scale.iter_rows()}

    def blocks(segment: str) -> list[Block]:
        own = {name: tables[name].filter(segment=segment) for name in names if name in tables}
        in_full = len(segments) <= _MOST_IN_FULL
        return _segment(own, words, settings.migration.confidence, in_full=in_full)

    pds, account = tables["migration_pd"], _account(tables)
    if not settings.migration.by_segment:
        return Section(_METHOD, [*blocks(segments[0]), account], _figures(pds, words))
    folds = [Fold(segment, blocks(segment)) for segment in segments]
    overview = citing("migration_pd", charts.overview(pds, _main_method(pds), words))
    return Section(_METHOD, [*overview, *folds, account])


def _segment(
    tables: Tables, words: dict[str, Words], confidence: float, *, in_full: bool
) -> list[Block]:
    pds = tables["migration_pd"]
    main, first_year = _main_method(pds), pds.filter(year=1)
    matrices = tables["migration"].partition_by("method", "horizon_months")
    matrices.sort(key=lambda cells: (cells["method"][0] != main, cells["horizon_months"][0] != 12))
    main_pds = charts.curves(pds.filter(method=main), words)
    blocks = [
        *citing("migration_pd", charts.side_by_side(first_year, words, confidence), main_pds),
        *citing("migration", charts.heat_map(matrices[0], words)),
        *citing("migration_pd", grids.pds(first_year, words)),
    ]
    if not in_full:
        return blocks
    if others := [charts.heat_map(cells, words) for cells in matrices[1:]]:
        blocks.append(
            Fold(Text("The other matrices", "As outras matrizes"), citing("migration", *others))
        )
    blocks += citing("migration_behaviour", grids.behaviour(tables["migration_behaviour"]))
    if "migration_embedding" in tables and tables["migration_embedding"].height:
        blocks += citing("migration_embedding", grids.embedding(tables["migration_embedding"]))
    if "migration_sampler" in tables and tables["migration_sampler"].height:
        blocks += _sampler(tables)
    return blocks


@cited
def _sampler(tables: Tables) -> list[Block]:
    run = tables["migration_sampler"].row(0, named=True)
    return [
        charts.trace(tables["migration_trace"]),
        charts.effective_draws(tables["migration_convergence"]),
        grids.sampler(run),
        *([Paragraph(_BAND.format(**run))] if run["band_chain"] else []),
    ]


@cited
def _account(tables: Tables) -> Fold:
    accounts = [tables[name] for name in ("migration_defaults", "score_defaults") if name in tables]
    lengths = {YEAR, *tables["migration"]["horizon_months"].unique()}
    cohorts = [cohort_count(months, absorbing) for months in lengths for absorbing in (True, False)]
    return default_account(
        pl.concat(accounts), WHAT_COUNTS, DefaultFate, ScoreCount, Count, cohorts
    )


def _main_method(pds: pl.DataFrame) -> str:
    with_results = set(pds.drop_nulls("cumulative_pd")["method"]) or set(pds["method"])
    return next(method for method in _PREFERRED if method in with_results)


def _figures(pds: pl.DataFrame, words: dict[str, Words]) -> Sequence[Figure]:
    main = _main_method(pds)
    known = pds.filter(method=main, year=1).drop_nulls("cumulative_pd")
    ends = dict(known.select("grade", "cumulative_pd").rows()[:: max(known.height - 1, 1)])
    label = Text("One-year PD of {grade} ({method})", "PD a um ano de {grade} ({method})")
    return [
        Figure(label.format(grade=words[grade], method=METHODS[main]), pd, "share")
        for grade, pd in ends.items()
    ]
