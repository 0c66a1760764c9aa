"""The static pool's section of the report."""

import polars as pl

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...ratings.report.labels import GRADE
from ...report.accounts import default_account
from ...report.blocks import Block, Figure, Fold, Heading, Section
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import Count, Fate
from . import charts, grids
from .collateral_grids import collateral_blocks
from .labels import LIGHTS, POOL, RATES
from .portfolio_grids import portfolio_blocks

_METHOD = Text(
    "A pool is the obligors who were rated and not in default in its first month, each with its "
    "worst operation's grade. Their defaults {rule} are held against the assigned PD. Those who "
    "leave stay in the count; those who move to another model while performing do not. A rate "
    "above its PD is amber when the Jeffreys p-value is under {amber:.1%} and red under "
    "{red:.1%}. The tests take defaults as independent, so a bad year can turn sound grades red "
    "together.",
    "Uma coorte reúne os devedores com notação e fora de incumprimento no seu primeiro mês, cada "
    "um com a classe de risco da sua pior operação. Os seus incumprimentos {rule} são comparados "
    "com a PD atribuída. Quem sai continua na contagem; quem muda de modelo antes de incumprir, "
    "não. Uma taxa acima da PD tem luz amarela se o valor-p de Jeffreys for inferior a {amber:.1%} "
    "e vermelha se inferior a {red:.1%}. Os testes supõem incumprimentos independentes, pelo que "
    "um ano mau pode pôr a vermelho várias classes bem calibradas.",
)
_RULES = {
    "ever": Text("at any time in the next 12 months", "em qualquer dos 12 meses seguintes"),
    "at_end": Text("at the end of the next 12 months", "no fim dos 12 meses seguintes"),
}
_DEFAULTS = Text(
    "Obligors in default in any month of a pool's year, once for each year",
    "Devedores em incumprimento em algum mês do ano de uma coorte, uma vez por ano",
)
_BY_GRADE = Text("Assigned against observed PD, by grade", "PD atribuída e observada, por classe")
_BY_YEAR = Text("The whole pool, year by year", "Toda a coorte, ano a ano")


def section(tables: Tables, settings: Settings) -> Section:
    chosen = settings.static_pool
    method = _METHOD.format(
        rule=_RULES[chosen.default_rule], amber=chosen.amber_p, red=chosen.red_p
    )
    closing = [*collateral_blocks(tables, chosen), *portfolio_blocks(tables)]
    if "rating_scale" in tables:
        scale = grids.scale(tables["rating_scale"])
        closing.append(
            Fold(Text("The rating scale", "A escala de notação"), citing("rating_scale", scale))
        )
    if "static_pool" not in tables:
        return Section(method, closing)
    tests, statistics = tables["static_pool"], tables["static_pool_statistics"]
    cohort = tests["cohort"][-1]
    latest = tests.filter(cohort=cohort)
    moves = tables["static_pool_moves"].filter(cohort=cohort)
    staying = tables["static_pool_stability"].filter(scope="book", cohort=cohort)
    odd = moves.filter(pl.col("p_value") < 0.05)
    blocks: list[Block] = [
        Heading(Text("Calibration, pool of {m}", "Calibração, coorte de {m}").format(m=cohort)),
        charts.calibration(latest.filter(level="grade"), _BY_GRADE, "key", GRADE),
        charts.calibration(tests.filter(level="pool"), _BY_YEAR, "cohort", POOL),
        grids.tests(latest),
        Fold(
            Text(
                "The z-test and intervals at 1%, 5% and 10%",
                "O teste z e intervalos a 1%, 5% e 10%",
            ),
            [
                grids.z_tests(latest),
                *citing(
                    "static_pool_levels",
                    grids.levels(tables["static_pool_levels"].filter(cohort=cohort)),
                ),
            ],
        ),
        Heading(Text("Across the years", "Ao longo dos anos")),
        charts.rates_by_year(tests.filter(level="grade")),
        grids.by_year(RATES, tests, "default_rate", "share"),
        grids.by_year(Text("Lights", "Luzes"), tests, "light", "text"),
        *citing(
            "static_pool_years", grids.long_run(tables["static_pool_years"].filter(scope="book"))
        ),
        Fold(
            Text("Shares of the pool, and z, by year", "Proporções da coorte, e z, por ano"),
            [
                grids.by_year(
                    Text("Share of obligors", "Proporção de devedores"), tests, "share", "share"
                ),
                grids.by_year(Text("z", "z"), tests, "z", "number"),
            ],
        ),
        Heading(Text("Discrimination and stability", "Discriminação e estabilidade")),
        *citing(
            "static_pool_distribution",
            charts.distribution(tables["static_pool_distribution"].filter(cohort=cohort)),
        ),
        *citing("static_pool_statistics", charts.discrimination(statistics.filter(level="pool"))),
        *citing("static_pool_moves", charts.moves(moves), charts.or_worse(moves)),
        *citing("static_pool_stability", *([grids.staying(staying)] if staying.height else [])),
        *citing("static_pool_moves", *([grids.odd_moves(odd)] if odd.height else [])),
        *citing("static_pool_statistics", *grids.statistics(statistics.filter(cohort=cohort))),
        Fold(
            Text("Who is in each pool", "Quem está em cada coorte"),
            [*citing("static_pool_cohorts", grids.cohorts(tables["static_pool_cohorts"]))],
        ),
        *citing("pool_defaults", default_account(tables["pool_defaults"], _DEFAULTS, Count, Fate)),
        *closing,
    ]
    whole = latest.row(-1, named=True)
    figures = [
        Figure(
            Text("Pool default rate", "Taxa de incumprimento da coorte"),
            whole["default_rate"],
            "share",
        ),
        Figure(Text("Pool assigned PD", "PD atribuída à coorte"), whole["pd"], "share"),
        Figure(Text("Pool light", "Luz da coorte"), LIGHTS.get(whole["light"])),
        Figure(Text("Rating AUC", "AUC da notação"), statistics["auc"][-1], "number"),
    ]
    return Section(method, citing("static_pool", *blocks), figures)
