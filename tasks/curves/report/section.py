"""The section of the PD curves: method, verdicts, accounts, then each curve."""

import polars as pl

from ....schemas.settings import CurveSettings, Settings
from ....schemas.text import Text, joined
from ...report.blocks import Block, Figure, Fold, Grid, Heading, Paragraph, Section
from ...report.sources import citing
from ...runtime.handover import Tables
from ..matrices import KEY
from .charts import level_chart
from .curve_section import curve_blocks
from .grids import (
    Segments,
    account_blocks,
    badge,
    challenger_grid,
    final_of,
    miss_grid,
    totals_grid,
    verdict_grid,
)
from .labels import Row, curve_name

_MOST_IN_LEAD = 8
_MOST_ROWS = 24
_FROM_HAZARDS = Text(
    "Monthly hazards by age are smoothed as a + b ln(age) and compounded into annual PDs.",
    "As taxas de risco mensais por antiguidade são alisadas por a + b ln(antiguidade) e compostas "
    "em PD anuais.",
)
_FROM_COHORTS = Text(
    "Annual PDs by age are fitted by likelihood to the 12-month cohorts that ended by the cut-off.",
    "As PD anuais por antiguidade são ajustadas por verosimilhança às coortes de 12 meses "
    "terminadas até à data de corte.",
)
_METHOD = Text(
    "These are tested against the 12 months after the cut-off, age by age, with chi-square and "
    "two binomial tests at {alpha:.1%}; the upper test is {tail}. A curve is accepted when the "
    "ages that pass hold enough of the eligible operations. A rejected curve has its early "
    "hazards scaled, and failing that is refitted by likelihood. Apart from the verdict, the level "
    "test compares total events with the total expected; its companion p-value allows for an "
    "asset correlation of {correlation:.1%}.",
    "Estas são testadas contra os 12 meses após a data de corte, em cada "
    "antiguidade, com o qui-quadrado e dois testes binomiais a {alpha:.1%}; o teste superior é "
    "{tail}. Uma curva é aceite quando as antiguidades que passam reúnem operações elegíveis "
    "suficientes. Uma curva rejeitada tem as primeiras taxas escaladas e, se não bastar, é "
    "recalibrada por verosimilhança. À parte do veredicto, o teste de nível compara o total de "
    "eventos com o total esperado; o valor p que o acompanha admite uma correlação de ativos de "
    "{correlation:.1%}.",
)
_TAILS = {
    "inclusive": Text("inclusive, P(X\u00a0≥\u00a0x)", "inclusivo, P(X\u00a0≥\u00a0x)"),
    "strict": Text("strict, P(X\u00a0>\u00a0x)", "estrito, P(X\u00a0>\u00a0x)"),
}
_WEIGHTS = {
    "at_risk": Text(
        "Each age weighs by its operations in the fit and the scaling.",
        "No ajustamento e na correção escalar, cada antiguidade pesa pelas suas operações.",
    ),
    "equal": Text(
        "All ages weigh alike in the fit and the scaling, however few their operations.",
        "No ajustamento e na correção escalar, todas as antiguidades pesam o mesmo, por poucas "
        "operações que tenham.",
    ),
}
_VERDICTS = Text("Verdicts of the PD curves", "Veredictos das curvas de PD")
_OTHERS = Text(
    "Other segments: {count}, of which {bad} with a rejection or a level flag",
    "Outros segmentos: {count}, dos quais {bad} com rejeição ou alerta de nível",
)
_MISSES = Text(
    "An estimate can miss on a book that has not changed. The life table keeps those on watch "
    "among the performing and the cured among those on watch, and ignores settlement, while the "
    "backtest takes each operation in its state at the cut-off. The window's own cohorts are "
    "counted as the backtest is, and give the events of a usual year. The step from the expected "
    "to the usual is the method's; that from the usual to the observed is the book's, be it a "
    "good or bad year or a lasting change.",
    "Uma estimativa pode falhar numa carteira que não mudou. A tábua de sobrevivência mantém as "
    "operações com indícios entre as regulares e as curadas entre as com indícios, e ignora as "
    "liquidações, ao passo que o backtest toma cada operação no seu estado na data de corte. As "
    "coortes da própria janela são contadas como o backtest, e dão os eventos de um ano habitual. "
    "A passagem dos esperados aos habituais deve-se ao método; a dos habituais aos observados, à "
    "carteira, seja um ano bom ou mau ou uma mudança duradoura.",
)
_CHALLENGER = Text(
    "The challenger is {kind}. Like the estimate it saw nothing after the cut-off, and it is never "
    "the final curve. Curves where it has the lower, and so better, Brier score: {wins} of "
    "{count}.",
    "O estimador alternativo é {kind}. Tal como a estimativa, nada viu após a data de corte, e "
    "nunca é a curva final. Curvas em que tem o menor, logo melhor, índice de Brier: {wins} de "
    "{count}.",
)
_OTHER = {
    "life_table": Text(
        "fitted to the window's own cohorts", "ajustado às coortes da própria janela"
    ),
    "cohorts": Text(
        "the published line through the life table",
        "a reta publicada, ajustada à tábua de sobrevivência",
    ),
}
_HISTORY = Text(
    "The level at each cut-off sets this run's curve against the 12 months that followed. "
    "Successive cohorts share 11 months, and the curve was estimated on the same window, so it "
    "shows drift and cycles and is not a further test.",
    "O nível em cada data de corte compara a curva desta execução com os 12 meses seguintes. "
    "Coortes sucessivas partilham 11 meses, e a curva foi estimada na mesma janela, pelo que "
    "mostra tendências e ciclos e não é mais um teste.",
)


def section(tables: Tables, settings: Settings) -> Section:
    method = _method(settings.curves, settings.curves.estimator if "life_table" in tables else "")
    if "life_table" in tables and settings.curves.estimator == "life_table":
        method = joined([method, _WEIGHTS[settings.curves.weights]], " ")
    if "verdicts" not in tables or tables["verdicts"].is_empty():
        return Section(method, [])
    verdicts = tables["verdicts"]
    segments: Segments = {}
    for row in verdicts.iter_rows(named=True):
        segments.setdefault(row["segment"], {}).setdefault(row["curve"], []).append(row)
    misses = tables["curve_misses"].to_dicts() if "curve_misses" in tables else []
    for miss in misses:
        segments[miss["segment"]][miss["curve"]][0]["miss"] = miss
    accounts = account_blocks(tables) if "curve_defaults" in tables else []
    blocks = [
        *citing("curve_misses", *_causes(misses)),
        *citing("verdicts", *_overview(verdicts, settings.curves)),
        *accounts,
        *_by_segment(segments, tables, settings.curves),
    ]
    return Section(method, blocks, _figures(verdicts), citing("verdicts", *_lead(segments)))


def _method(settings: CurveSettings, estimator: str) -> Text:
    tests = _METHOD.format(
        alpha=settings.alpha, tail=_TAILS[settings.tail], correlation=settings.asset_correlation
    )
    return joined([_FROM_COHORTS if estimator == "cohorts" else _FROM_HAZARDS, tests], " ")


def _causes(misses: list[Row]) -> list[Block]:
    if not misses:
        return []
    return [Paragraph(_MISSES), _folded(miss_grid(misses))]


def _folded(grid: Grid) -> Block:
    return grid if len(grid.rows) <= _MOST_ROWS else Fold(grid.title, [grid])


def _lead(segments: Segments) -> list[Block]:
    """The verdict grid. Of many segments, those with the worst verdicts stay in sight."""
    if len(segments) <= _MOST_IN_LEAD:
        return [verdict_grid(_VERDICTS, segments)]

    def concern(segment: str) -> tuple[int, int]:
        tones = [badge(final_of(rounds)).tone for rounds in segments[segment].values()]
        return -tones.count("bad"), -tones.count("warning")

    worst = {name: segments[name] for name in sorted(segments, key=concern)[:_MOST_IN_LEAD]}
    others = {name: held for name, held in segments.items() if name not in worst}
    bad = sum(concern(name)[0] < 0 for name in others)
    rest = Fold(_OTHERS.format(count=len(others), bad=bad), [verdict_grid(_VERDICTS, others)])
    return [verdict_grid(_VERDICTS, worst), rest]


def _overview(verdicts: pl.DataFrame, settings: CurveSettings) -> list[Block]:
    tested = verdicts.filter(pl.col("accepted").is_not_null())
    estimates = tested.filter(method="estimated")
    blocks: list[Block] = [level_chart(estimates)] if estimates["segment"].n_unique() > 1 else []
    grids = [
        totals_grid(title, rows.to_dicts())
        for title, rows in (
            (Text("Final curves", "Curvas finais"), verdicts.filter("final")),
            (Text("Curves in force", "Curvas em vigor"), verdicts.filter(method="supplied")),
        )
        if len(rows)
    ]
    by_key = {(row["segment"], row["curve"]): row for row in estimates.iter_rows(named=True)}
    challengers = tested.filter(method="challenger").iter_rows(named=True)
    if pairs := [(by_key[row["segment"], row["curve"]], row) for row in challengers]:
        grids.append(challenger_grid(pairs))
    blocks += map(_folded, grids)
    if pairs:
        wins = sum(challenger["brier"] < estimate["brier"] for estimate, challenger in pairs)
        blocks.append(
            Paragraph(
                _CHALLENGER.format(kind=_OTHER[settings.estimator], wins=wins, count=len(pairs))
            )
        )
    return blocks


def _by_segment(segments: Segments, tables: Tables, settings: CurveSettings) -> list[Block]:
    parts = {
        name: tables[name].partition_by(KEY, as_dict=True)
        for name in ("life_table", "curves", "backtest", "curve_history")
        if name in tables
    }
    folds: list[Block] = [Heading(Text("Each curve", "Cada curva"))]
    if parts.get("curve_history"):
        folds.append(Paragraph(_HISTORY))
    for segment, held in segments.items():
        blocks: list[Block] = []
        for curve, rounds in held.items():
            key = (segment, curve)
            own = {name: rows[key] for name, rows in parts.items() if key in rows}
            blocks.append(Heading(joined([curve_name(curve), badge(final_of(rounds)).words], ": ")))
            blocks += citing("verdicts backtest", *curve_blocks(rounds, own, settings))
        title = Text("Segment {segment}", "Segmento {segment}").format(segment=segment)
        folds.append(Fold(title, blocks, open=len(segments) == 1))
    return folds


def _figures(verdicts: pl.DataFrame) -> list[Figure]:
    final = verdicts.filter("final")
    figures = []
    if final["accepted"].count():
        counts = {
            Text("PD curves accepted as estimated", "Curvas de PD aceites tal como estimadas"): (
                pl.col("accepted") & pl.col("conclusive") & (pl.col("iteration") == 0)
            ),
            Text("PD curves with too little data to tell", "Curvas de PD inconclusivas"): (
                ~pl.col("conclusive") & (pl.col("iteration") == 0)
            ),
            Text("PD curves corrected", "Curvas de PD corrigidas"): pl.col("iteration") > 0,
            Text("PD curves rejected", "Curvas de PD rejeitadas"): ~pl.col("accepted"),
            Text("PD curves flagged on level", "Curvas de PD com alerta de nível"): (
                pl.col("level") != "ok"
            ),
        }
        figures = [
            Figure(label, len(final.filter(rule)), "count") for label, rule in counts.items()
        ]
    for (curve,), rows in final.filter(pl.col("eligible") > 0).group_by(
        "curve", maintain_order=True
    ):
        label = Text("{curve}: mean annual PD", "{curve}: PD anual média")
        mean = sum(rows["expected"]) / sum(rows["eligible"])
        figures.append(Figure(label.format(curve=curve_name(curve)), mean, "share"))
    return figures
