"""The projection's section of the report."""

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...report.accounts import default_account
from ...report.blocks import Block, Figure, Fold, Heading, Paragraph, Section
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import Fate, Rolls
from . import charts, grids

_ADAPTIVE = Text(
    "The book is a Markov chain of arrears classes that new loans keep entering (the "
    "stochastic-vortex model), with roll rates that differ by the loans' age. Each rate, and the "
    "entries, is forecast from its own history, by weighing a steady level against a wandering "
    "one, a cycle, a trend and seasons. Intervals allow for chance, estimation error and further "
    "change like that of the past, but not for a new lending policy. The long run holds the "
    "rates and the entries as they are at the horizon.",
    "A carteira é uma cadeia de Markov de classes de atraso em que entram continuamente novos "
    "créditos (modelo de vórtices estocásticos), com taxas de transição que variam com a "
    "antiguidade. Cada taxa, tal como as entradas, é prevista a partir do seu histórico, "
    "ponderando um nível estável, um nível errante, um ciclo, uma tendência e a sazonalidade. "
    "Os intervalos cobrem o acaso, o erro de estimação e mudanças como as do passado, mas não uma "
    "nova política de concessão. O longo prazo mantém as taxas e as entradas do horizonte.",
)
_CURVE = Text(
    "The curve fitted to the entries, as in the published model",
    "A curva ajustada às entradas, como no modelo publicado",
)
_PUBLISHED = Text(
    "The book is a Markov chain of arrears classes that new loans keep entering (the "
    "stochastic-vortex model). Expected counts follow m(n) = m(n−1) K + entries(n) c, where K is "
    "the monthly roll rates and c the entries' split over classes. Entries are Poisson with mean "
    "1 / (a + b exp(−θ i)), or a simpler form where the data do not bear that out. Intervals allow "
    "for chance, overdispersed entries and estimation error, but not for a change in the roll "
    "rates or in lending policy.",
    "A carteira é uma cadeia de Markov de classes de atraso em que entram continuamente novos "
    "créditos (modelo de vórtices estocásticos). As contagens esperadas seguem m(n) = m(n−1) K + "
    "entradas(n) c, em que K são as taxas de transição mensais e c a repartição das entradas pelas "
    "classes. As entradas são de Poisson com média 1 / (a + b exp(−θ i)), ou uma forma mais "
    "simples se os dados não a sustentarem. Os intervalos cobrem o acaso, a sobredispersão das "
    "entradas e o erro de estimação, mas não uma mudança das taxas de transição ou da política de "
    "concessão.",
)
_FROM_EMPTY = Text(
    "The projection starts from an empty book, so it shows new loans alone.",
    "A projeção parte de uma carteira vazia, pelo que mostra apenas os novos créditos.",
)
_DEFAULTS = Text(
    "Each time that an operation came into default, in all the months read",
    "Cada entrada de uma operação em incumprimento, em todos os meses lidos",
)
_BY_CLASS = Text("Each class", "Cada classe")


def section(tables: Tables, settings: Settings) -> Section:
    adaptive = settings.projection.method == "adaptive"
    method = _ADAPTIVE if adaptive else _PUBLISHED
    if "projection" not in tables:
        return Section(method, [])
    level = settings.projection.confidence
    classes = tables["projection_long_run"]["class"].to_list()
    defaults = tables["roll_classes"].filter("in_default")["class"].to_list()
    blocks: list[Block] = [Paragraph(_FROM_EMPTY)] if settings.projection.start == "empty" else []
    blocks += [
        Heading(Text("The book ahead", "A carteira no futuro")),
        charts.book(tables, level),
        charts.default_share(tables, defaults, level),
        grids.outlook(tables),
        Fold(_BY_CLASS, [charts.one_class(tables, name, level) for name in classes]),
        Heading(Text("Roll rates and entries", "Taxas de transição e entradas")),
        charts.roll_rates(tables, classes),
        *charts.by_age(tables, classes[0], Rolls.EXIT.value),
        *charts.by_age(tables, classes[0], classes[1]),
        charts.entries(tables),
        Fold(_CURVE, [grids.inflow(tables), grids.parameters(tables)], open=not adaptive),
        *citing("roll_defaults", default_account(tables["roll_defaults"], _DEFAULTS, Rolls, Fate)),
    ]
    final = tables["projection_totals"].row(-1, named=True)
    figures = [
        Figure(
            Text("Projected operations at the horizon", "Operações projetadas no horizonte"),
            final["expected"],
            "count",
        ),
        Figure(
            Text("Projected share in default", "Proporção projetada em incumprimento"),
            final["default_share"],
            "share",
        ),
    ]
    dates = tables["projection_rolling"].height
    if dates or "projection_backtest" in tables:
        blocks.append(
            Heading(Text("The test against what happened", "O teste face ao que aconteceu"))
        )
    if dates > 1:
        blocks += [charts.rolling(tables), grids.rolling(tables)]
    if "projection_backtest" in tables:
        blocks += [
            charts.tested(tables, classes[0], level),
            charts.errors(tables),
            grids.backtest(tables),
            Fold(_BY_CLASS, [charts.tested(tables, name, level) for name in classes[1:]]),
        ]
        label = Text("Projection's error in its test", "Erro da projeção no teste")
        figures.append(Figure(label, tables["projection_errors"]["error"][-1], "share"))
    return Section(method, blocks, figures)
