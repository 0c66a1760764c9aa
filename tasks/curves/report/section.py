"""The section of the PD curves: method, verdicts, accounts, then each curve."""

import polars as pl

from ....schemas.settings import CurveSettings, Settings
from ....schemas.text import Text, joined
from ...report.blocks import Block, Figure, Fold, Heading, Paragraph, Section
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
    totals_grid,
    verdict_grid,
)
from .labels import curve_name

_MOST_IN_LEAD = 8
_MOST_ROWS = 24
_METHOD = Text(
    "Monthly hazards by age are smoothed as a + b ln(age) and compounded into annual PDs. These "
    "are tested against the 12 months after the cut-off, age by age, with chi-square and two "
    "binomial tests at {alpha:.1%}; the upper test is {tail}. A curve is accepted when the ages "
    "that pass hold enough of the eligible operations. A rejected curve has its early hazards "
    "scaled, and failing that is refitted by likelihood. Apart from the verdict, the level test "
    "compares total events with the total expected; its companion p-value allows for an asset "
    "correlation of {correlation:.1%}.",
    "As taxas de risco mensais por antiguidade são alisadas por a + b ln(antiguidade) e compostas "
    "em PD anuais. Estas são testadas contra os 12 meses após a data de corte, em cada "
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
_CHALLENGER = Text(
    "The challenger is fitted to the 12-month cohorts of earlier cut-offs, so it allows for cures "
    "and settlements. Like the estimate it saw nothing after the cut-off, and it is never the "
    "final curve. Curves where it has the lower, and so better, Brier score: {wins} of {count}.",
    "O estimador alternativo é ajustado às coortes de 12 meses de datas de corte anteriores, pelo "
    "que tem em conta curas e liquidações. Tal como a estimativa, nada viu após a data de corte, e "
    "nunca é a curva final. Curvas em que tem o menor, logo melhor, índice de Brier: {wins} de "
    "{count}.",
)
_HISTORY = Text(
    "The level at each cut-off sets this run's curve against the 12 months that followed. "
    "Successive cohorts share 11 months, and the curve was estimated on the same window, so it "
    "shows drift and cycles and is not a further test.",
    "O nível em cada data de corte compara a curva desta execução com os 12 meses seguintes. "
    "Coortes sucessivas partilham 11 meses, e a curva foi estimada na mesma janela, pelo que "
    "mostra tendências e ciclos e não é mais um teste.",
)


def section(tables: Tables, settings: Settings) -> Section:
    method = _method(settings.curves)
    if "life_table" in tables:
        method = joined([method, _WEIGHTS[settings.curves.weights]], " ")
    if "verdicts" not in tables or tables["verdicts"].is_empty():
        return Section(method, [])
    verdicts = tables["verdicts"]
    segments: Segments = {}
    for row in verdicts.iter_rows(named=True):
        segments.setdefault(row["segment"], {}).setdefault(row["curve"], []).append(row)
    accounts = account_blocks(tables) if "curve_defaults" in tables else []
    blocks = [
        *_overview(verdicts),
        *accounts,
        *_by_segment(segments, tables, settings.curves),
    ]
    return Section(method, blocks, _figures(verdicts), _lead(segments))


def _method(settings: CurveSettings) -> Text:
    return _METHOD.format(
        alpha=settings.alpha, tail=_TAILS[settings.tail], correlation=settings.asset_correlation
    )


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


def _overview(verdicts: pl.DataFrame) -> list[Block]:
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
    blocks += [grid if len(grid.rows) <= _MOST_ROWS else Fold(grid.title, [grid]) for grid in grids]
    if pairs:
        wins = sum(challenger["brier"] < estimate["brier"] for estimate, challenger in pairs)
        blocks.append(Paragraph(_CHALLENGER.format(wins=wins, count=len(pairs))))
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
            blocks += curve_blocks(rounds, own, settings)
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
