"""The static pool's section of the report."""

import polars as pl

from ...schemas.settings import Settings
from ...schemas.text import Text
from ..ratings.wording import FROM, GRADE, TO, destination
from ..report.accounts import default_account
from ..report.blocks import Axis, Block, Chart, Figure, Fold, Heading, HeatMap, Section, Series
from ..runtime.handover import Tables
from . import grids
from .grids import LIGHT_WORDS, POOL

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
_ASSIGNED = Text("Assigned PD", "PD atribuída")
_OBSERVED = Text("Observed, with 95% interval", "Observada, com intervalo a 95%")
_BY_GRADE = Text("Assigned against observed PD, by grade", "PD atribuída e observada, por classe")
_BY_YEAR = Text("The whole pool, year by year", "Toda a coorte, ano a ano")
_YEARLY_RATE = Text("Default rate in 12 months", "Incumprimento a 12 meses")


def section(tables: Tables, settings: Settings) -> Section:
    chosen = settings.static_pool
    method = _METHOD.format(
        rule=_RULES[chosen.default_rule], amber=chosen.amber_p, red=chosen.red_p
    )
    closing: list[Block] = []
    if "collateral" in tables:
        closing += [Heading(Text("Collateral", "Colateral")), grids.collateral(tables, chosen)]
    if "rating_scale" in tables:
        scale = grids.scale(tables["rating_scale"])
        closing.append(Fold(Text("The rating scale", "A escala de notação"), [scale]))
    if "static_pool" not in tables:
        return Section(method, closing)
    tests, statistics = tables["static_pool"], tables["static_pool_statistics"]
    cohort = tests["cohort"][-1]
    latest = tests.filter(cohort=cohort)
    blocks = [
        Heading(Text("Calibration, pool of {m}", "Calibração, coorte de {m}").format(m=cohort)),
        _calibration(latest.filter(level="grade"), _BY_GRADE, "key", GRADE),
        _calibration(tests.filter(level="pool"), _BY_YEAR, "cohort", POOL),
        grids.tests(latest),
        grids.lights(tests),
        Fold(
            Text(
                "The z-test and intervals at 1%, 5% and 10%",
                "O teste z e intervalos a 1%, 5% e 10%",
            ),
            [
                grids.z_tests(latest),
                grids.levels(tables["static_pool_levels"].filter(cohort=cohort)),
            ],
        ),
        Heading(Text("Discrimination and stability", "Discriminação e estabilidade")),
        _distribution(tables["static_pool_distribution"].filter(cohort=cohort)),
        _discrimination(statistics.filter(level="pool")),
        *_moves(tables["static_pool_moves"].filter(cohort=cohort)),
        *grids.statistics(statistics.filter(cohort=cohort)),
        Fold(
            Text("Who is in each pool", "Quem está em cada coorte"),
            [grids.cohorts(tables["static_pool_cohorts"])],
        ),
        default_account(tables["pool_defaults"], _DEFAULTS),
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
        Figure(Text("Pool light", "Luz da coorte"), LIGHT_WORDS.get(whole["light"])),
        Figure(Text("Rating AUC", "AUC da notação"), statistics["auc"][-1], "number"),
    ]
    return Section(method, blocks, figures)


def _calibration(tests: pl.DataFrame, title: Text, along: str, axis: Text) -> Chart:
    at = range(tests.height)
    observed = (tests[name].to_list() for name in ("default_rate", "ci_low", "ci_high"))
    series = [Series(_OBSERVED, "points", at, *observed)]
    series += _reference(_ASSIGNED, tests["pd"])
    x = Axis(axis, categories=tests[along].to_list())
    # On a linear axis the best grades cannot be read; on a logarithmic one, a rate of zero cannot.
    drawn = pl.concat([tests["default_rate"], tests["pd"]]).drop_nulls().to_list()
    log = len(drawn) > 0 and 0 < 20 * min(drawn) < max(drawn)
    return Chart(title, x, Axis(_YEARLY_RATE, "share", log=log, from_zero=not log), series)


def _reference(label: Text, values: pl.Series) -> list[Series]:
    """A line, unless there is only a point to draw, or nothing."""
    kind = "line" if values.count() > 1 else "points"
    return [Series(label, kind, range(len(values)), values.to_list())] if values.count() else []


def _distribution(spread: pl.DataFrame) -> Chart:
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


def _discrimination(years: pl.DataFrame) -> Chart:
    at, margin = range(years.height), 1.96 * years["auc_std_error"]
    bounds = ((years["auc"] + sign * margin).clip(0, 1).to_list() for sign in (-1, 1))
    series = [Series(_OBSERVED, "points", at, years["auc"].to_list(), *bounds)]
    series += _reference(grids.INITIAL_AUC, years["initial_auc"])
    return Chart(
        Text("Discriminatory power, year by year", "Poder discriminante, ano a ano"),
        Axis(POOL, categories=years["cohort"].to_list()),
        Axis(Text("AUC (0.5 is chance)", "AUC (0,5 é o acaso)")),
        series,
    )


def _moves(moves: pl.DataFrame) -> list[Block]:
    rows = moves.partition_by("from_grade")
    shares = HeatMap(
        Text("Start to end, as shares of the pool", "Do início ao fim, em proporção da coorte"),
        FROM,
        TO,
        [row["from_grade"][0] for row in rows],
        [destination(grade) for grade in rows[0]["to_grade"]],
        [row["share_of_pool"].to_list() for row in rows],
    )
    odd = moves.filter(pl.col("p_value") < 0.05)
    return [shares, grids.odd_moves(odd)] if odd.height else [shares]
