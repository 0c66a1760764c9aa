"""The section of the report on LGD and CCF."""

import polars as pl

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...report.accounts import default_account
from ...report.blocks import Block, Figure, Fold, Heading, Paragraph, Section
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import Fate, Measure
from . import charts, grids

_MOST_CHARTS = 6
_METHOD = Text(
    "The LGD follows every default month by month, open or closed, and discounts its cash at its "
    "own rate. The CCF is what defaulters drew in their last year, over what they had undrawn. "
    "Both are averages of the months read, with no downturn added, and their intervals allow for "
    "chance but not for the cycle.",
    "A LGD acompanha cada incumprimento mês a mês, em aberto ou encerrado, e desconta as cobranças "
    "à taxa da operação. O CCF é o que as operações em incumprimento utilizaram no último ano, "
    "sobre o que tinham por utilizar. Ambos são médias dos meses lidos, sem agravamento por "
    "recessão, e os intervalos cobrem o acaso mas não o ciclo.",
)
_RECURSION = Text(
    "Shares of the balance that entered month k, already discounted. V(k) = r + u × worth of a "
    "cure + w × paid after closing + c × V(k + 1), and the LGD is 1 − V(k). V is zero after "
    "{months} months.",
    "Proporções do saldo que entrou no mês k, já descontadas. V(k) = r + u × valor de uma cura + "
    "w × pago após o fecho + c × V(k + 1), e a LGD é 1 − V(k). V é zero após {months} meses.",
)
_TESTS = {
    Measure.LGD: Text(
        "The estimate of a year before is held against the LGD that the last 12 months alone "
        "imply. A supplied LGD is held against all later recoveries of the defaults that had it. "
        "A pass needs the whole interval within {points:g} points.",
        "A estimativa de um ano antes é confrontada com a LGD que resulta só dos últimos 12 meses. "
        "Uma LGD fornecida é confrontada com todas as recuperações posteriores dos incumprimentos "
        "que a tinham. A aprovação exige todo o intervalo a menos de {points:g} pontos.",
    ),
    Measure.CCF: Text(
        "The estimate of a year before is held against the defaults of the last 12 months, and a "
        "supplied CCF against all defaults. A pass needs the whole interval within {points:g} "
        "points.",
        "A estimativa de um ano antes é confrontada com os incumprimentos dos últimos 12 meses, e "
        "um CCF fornecido com todos. A aprovação exige todo o intervalo a menos de {points:g} "
        "pontos.",
    ),
}
_TESTED = Text("{measure} against what happened", "{measure} face ao que aconteceu")
_DEFAULTS = Text(
    "Each time that an operation came into default, in all the months read",
    "Cada entrada de uma operação em incumprimento, em todos os meses lidos",
)


def section(tables: Tables, settings: Settings) -> Section:
    blocks: list[Block] = []
    figures = []
    if "lgd_curve" in tables:
        curves = tables["lgd_curve"].partition_by("segment")
        curves.sort(key=lambda rows: -rows["defaults"][0])
        reached = tables["lgd_curve"].filter(pl.col("defaults") > 0)["months_in_default"]
        shown = max(*reached, 12)
        lines = (charts.curve(rows.head(shown), settings.lgd.confidence) for rows in curves)
        drawn, months = citing("lgd_curve", *lines), citing("lgd_curve", *map(grids.months, curves))
        blocks += [
            Heading(Text("LGD from recoveries", "LGD a partir das recuperações")),
            *citing("lgd_segments", grids.segments(tables["lgd_segments"])),
            *drawn[:_MOST_CHARTS],
        ]
        if rest := drawn[_MOST_CHARTS:]:
            blocks.append(Fold(Text("Other segments", "Outros segmentos"), rest))
        recursion = Paragraph(_RECURSION.format(months=settings.lgd.longest_months))
        blocks += [
            Fold(Text("Month by month", "Mês a mês"), [recursion, *months]),
            *_evidence(tables, Measure.LGD, settings.lgd.tolerance),
        ]
        book = tables["lgd_segments"].filter(pl.col("segment").is_null())
        label = Text("LGD at default, from recoveries", "LGD à entrada, pelas recuperações")
        figures.append(Figure(label, book["lgd"][0], "share"))
    if "ccf" in tables:
        blocks += [
            Heading(Text("CCF from limits", "CCF a partir dos limites")),
            *citing("ccf", grids.factors(tables["ccf"])),
            *_evidence(tables, Measure.CCF, settings.lgd.ccf_tolerance),
        ]
    return Section(_METHOD, blocks, figures)


def _evidence(tables: Tables, measure: Measure, tolerance: float) -> list[Block]:
    name = measure.lower()
    account = default_account(tables[f"{name}_defaults"], _DEFAULTS, Measure, Fate)
    blocks: list[Block] = [
        *citing(f"{name}_defaults", account),
        *citing(f"{name}_oddities", *grids.oddities(tables[f"{name}_oddities"])),
    ]
    tests = tables.get(f"{name}_backtest")
    if tests is not None and tests.height:
        blocks += [
            Heading(_TESTED.format(measure=measure.text)),
            Paragraph(_TESTS[measure].format(points=100 * tolerance)),
            *citing(f"{name}_backtest", *charts.tested(tests, measure), *grids.tested(tests)),
        ]
    return blocks
