"""The pool of each segment and portfolio: the findings, and the report's blocks."""

import polars as pl

from ....schemas.text import Text, some
from ...report.blocks import Block, Fold, Heading, Paragraph
from ...report.sources import citing
from ...runtime.handover import Level, Note, Tables
from . import charts, grids
from .labels import LIGHTS, RATES, group_name

# Beyond these, only the wholes are drawn, and the tables have the rest.
_MOST_DETAILED = 12
_LEVELS: dict[str, Level] = {"red": "action", "amber": "warning"}
_TOO_LOW = Text(
    "By segment and portfolio, the pool of {cohort} had too many defaults for the assigned PD "
    "({light} light) in: {groups}.",
    "Por segmento e portefólio, a coorte de {cohort} teve incumprimentos a mais para a PD "
    "atribuída (luz {light}) em: {groups}.",
)
_GROUP = Text("{name} ({rate:.2%} against {pd:.2%})", "{name} ({rate:.2%} contra {pd:.2%})")
_WHO = Text(
    "A segment's pool has the obligors with an operation in it at the start, and a portfolio's "
    "those with an eligible operation in it. Each keeps its worst grade, and defaults with any of "
    "its operations, so one obligor can be in several.",
    "A coorte de um segmento tem os devedores com uma operação nele no início, e a de um "
    "portefólio os que nele têm uma operação elegível. Cada um mantém a sua pior classe e "
    "incumpre com qualquer das suas operações, pelo que um devedor pode estar em várias.",
)
_DETAIL = Text("Detail of {name}", "Detalhe de {name}")
_REST = Text(
    "The other {count} are in the table portfolio_pool.",
    "Os outros {count} estão na tabela portfolio_pool.",
)


def _wholes(tables: Tables) -> pl.DataFrame:
    """Each scope's whole pool, as a group that is named after the scope."""
    wholes = tables["portfolio_pool"].filter(level="pool")
    return wholes.with_columns(level=pl.col("scope"), key=pl.col("name"))


def portfolio_findings(tables: Tables) -> list[Note]:
    if "portfolio_pool" not in tables:
        return []
    cohort, notes = tables["static_pool"]["cohort"][-1], []
    for light, level in _LEVELS.items():
        rows = _wholes(tables).filter(cohort=cohort, light=light).sort("jeffreys_p", "level", "key")
        if groups := [
            _GROUP.format(name=group_name(scope, name), rate=rate, pd=pd)
            for scope, name, rate, pd in rows["scope", "name", "default_rate", "pd"].iter_rows()
        ]:
            text = _TOO_LOW.format(cohort=cohort, light=LIGHTS[light], groups=some(groups))
            notes.append(Note(level, text))
    return notes


def portfolio_blocks(tables: Tables) -> list[Block]:
    if "portfolio_pool" not in tables:
        return []
    cohort, wholes = tables["static_pool"]["cohort"][-1], _wholes(tables)
    latest = wholes.filter(cohort=cohort)
    blocks: list[Block] = [
        Heading(Text("Each portfolio and segment", "Cada portefólio e segmento")),
        Paragraph(_WHO),
        *([grids.tests(latest)] if len(latest) else []),
        grids.by_year(RATES, wholes, "default_rate", "share"),
        grids.by_year(Text("Lights", "Luzes"), wholes, "light", "text"),
    ]
    worst = latest.sort("jeffreys_p", "scope", "name", nulls_last=True).head(_MOST_DETAILED)
    for scope, name in sorted(worst["scope", "name"].iter_rows()):
        title = _DETAIL.format(name=group_name(scope, name))
        blocks.append(Fold(title, _detail(tables, scope, name, cohort)))
    if len(latest) > len(worst):
        blocks.append(Paragraph(_REST.format(count=len(latest) - len(worst))))
    return citing("portfolio_pool", *blocks)


def _detail(tables: Tables, scope: str, name: str, cohort: str) -> list[Block]:
    def own(table: str, **which: str) -> pl.DataFrame:
        return tables[table].filter(scope=scope, name=name, **which)

    return [
        grids.tests(own("portfolio_pool", cohort=cohort)),
        *citing("static_pool_years", grids.long_run(own("static_pool_years"))),
        *citing("portfolio_pool_moves", charts.moves(own("portfolio_pool_moves", cohort=cohort))),
        *citing(
            "static_pool_stability", grids.staying(own("static_pool_stability", cohort=cohort))
        ),
        *citing(
            "portfolio_pool_statistics",
            *grids.statistics(own("portfolio_pool_statistics", cohort=cohort)),
        ),
    ]
