"""The report's section on the close."""

import polars as pl

from ....schemas.settings import Settings
from ....schemas.text import Text
from ...report.blocks import Block, Fold, Heading, Paragraph, Section, Waterfall
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import MOVEMENTS, Amount, Cause, Source
from .grids import causes_across, hindsight_grid, movement_grid, movers_grid, quality_grid
from .labels import cause_label

_METHOD = Text(
    "The provision is led from the last booked figure to this month's by changing one thing at a "
    "time: write-offs, stages, exposure and time, each operation's own risk, parameters, "
    "scenarios, policy and exchange rates, in that order. New business comes in at this month's "
    "loss, and overlays and floors are kept apart. The tables serve the disclosures of IFRS 7, "
    "and follow no regulatory template.",
    "A imparidade é reconciliada desde o último valor contabilizado até ao deste mês, mudando uma "
    "coisa de cada vez: abates, estágios, exposição e tempo, risco próprio de cada operação, "
    "parâmetros, cenários, política e taxas de câmbio, por esta ordem. A nova produção entra pela "
    "perda deste mês, e os ajustamentos e mínimos ficam à parte. Os quadros servem as divulgações "
    "da IFRS 7, e não seguem nenhum modelo regulamentar.",
)
_TITLES = {
    Source.CLOSE: Text(
        "The provision from the close of {before} to {now}",
        "Imparidade, do fecho de {before} até {now}",
    ),
    Source.ESTIMATE: Text(
        "The provision from an estimate of {before} to {now}",
        "Imparidade, da estimada em {before} até {now}",
    ),
}
_BY_SEGMENT = Text("By segment", "Por segmento")
_HINDSIGHT = Text(
    "The operations that had a loss in {month}, in run {run}, followed for 12 months. Exposures "
    "are those of then. Most workouts take longer than a year, so the loss to hold against the "
    "expected one is what was written off plus what is still provided in stage 3.",
    "As operações que tinham perda em {month}, na execução {run}, seguidas durante 12 meses. As "
    "exposições são as de então. A maioria das recuperações demora mais de um ano, pelo que a "
    "perda a comparar com a prevista é o abatido mais o que continua em imparidade no estágio 3.",
)


def section(tables: Tables, settings: Settings) -> Section:
    blocks: list[Block] = []
    movers, facts = [], {}
    if "ecl_rollforward" in tables:
        before, now, source, *_ = tables["ecl_opening"].row(0)
        title = _TITLES[Source(source)].format(before=before, now=now)
        rolled, movement = tables["ecl_rollforward"], tables["disclosure_movement"]
        totals = dict(movement.filter(amount=Amount.ALLOWANCE.value)["cause", "total"].rows())
        causes = [Cause.OPENING, *(x for x in MOVEMENTS if round(totals[x])), Cause.CLOSING]
        steps = [(cause_label(cause), totals[cause]) for cause in causes]
        by_stage = (movement_grid(movement, amount) for amount in Amount)
        blocks += citing("disclosure_movement", Waterfall(title, steps), *by_stage)
        movers = [
            *citing("ecl_rollforward", causes_across(title, rolled)),
            *citing("ecl_movers", movers_grid(tables["ecl_movers"])),
        ]
        facts["change"] = {
            "title": vars(title),
            "month": before,
            "steps": [(vars(label), amount) for label, amount in steps],
        }
    if "disclosure_quality" in tables:
        blocks.append(Heading(Text("Credit quality", "Qualidade de crédito")))
        levels = tables["disclosure_quality"].partition_by("level")
        blocks += citing("disclosure_quality", *map(quality_grid, levels))
    if "ecl_hindsight" in tables and len(tables["ecl_hindsight"]):
        blocks += citing("ecl_hindsight", *_hindsight(tables["ecl_hindsight"]))
    return Section(_METHOD, blocks, movers=movers, facts=facts)


def _hindsight(found: pl.DataFrame) -> list[Block]:
    title = Text("Expected a year ago, and what came", "O previsto há um ano, e o que aconteceu")
    live = Text("Stages 1 and 2 of a year ago", "Estágios 1 e 2 de há um ano")
    return [
        Heading(Text("Hindsight", "Retrospetiva")),
        Paragraph(_HINDSIGHT.format(month=found["from_month"][0], run=found["run_id"][0])),
        hindsight_grid(title, found, "stage"),
        Fold(_BY_SEGMENT, [hindsight_grid(live, found.filter(pl.col("stage") < 3), "segment")]),
    ]
