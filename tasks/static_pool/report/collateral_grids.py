"""What could be pledged: the findings, and the report's tables of it."""

import polars as pl

from ....schemas.settings import StaticPoolSettings
from ....schemas.settings.ratings import purpose_key
from ....schemas.text import Text
from ...ratings.report.labels import REMARK, SEGMENT
from ...ratings.scale import listed
from ...report.blocks import Block, Fold, Grid, Heading, Paragraph
from ...report.sources import cited
from ...runtime.handover import Note, Tables
from ..eligibility import Collateral
from ..terms import Fault, Key
from .grids import Columns, grid

_NO_EXPOSURE = Text(
    "Collateral eligibility needs exposures, and there are none.",
    "A elegibilidade como colateral requer exposições, e não as há.",
)
_ELIGIBLE = Text(
    "Portfolios eligible as collateral in {month}: {count} of {portfolios}, with {operations:,} "
    "operations and an exposure of {exposure:,.0f}.",
    "Portefólios elegíveis como colateral em {month}: {count} de {portfolios}, com {operations:,} "
    "operações e uma exposição de {exposure:,.0f}.",
)
_NOT_ELIGIBLE = Text(
    "These portfolios cannot be pledged in {month}, being empty or too concentrated: {names}.",
    "Estes portefólios não podem ser dados em garantia em {month}, por estarem vazios ou "
    "demasiado concentrados: {names}.",
)
_NO_PURPOSES = Text(
    "[static_pool] portfolios names purposes, but no operation has one. Give the extracts a column "
    "{column}, or name theirs in purpose_column.",
    "[static_pool] portfolios indica finalidades, mas nenhuma operação as tem. Junte aos extratos "
    "uma coluna {column}, ou indique a deles em purpose_column.",
)
_STRAYS = Text(
    "[static_pool] portfolios names {names}, which no operation has.",
    "[static_pool] portfolios indica {names}, que nenhuma operação tem.",
)
_CURRENCY = Text(
    "Only operations in {currency} count as collateral, and not those in {others}. "
    "[static_pool] currency chooses another.",
    "Só as operações em {currency} contam como colateral, e não as em {others}. "
    "[static_pool] currency escolhe outra.",
)
_RULES = Text(
    "An operation is eligible if its obligor is not in default, an approved model rated it, a "
    "portfolio takes it and its exposure is at least {least:,.0f}. A portfolio is eligible if the "
    "Herfindahl index of its obligors is at most {most:.2%}. The table collateral_operations lists "
    "every operation, with the reason for each one left out.",
    "Uma operação é elegível se o devedor não estiver em incumprimento, um modelo aprovado a tiver "
    "notado, um portefólio a admitir e a exposição for de pelo menos {least:,.0f}. Um portefólio é "
    "elegível se o índice de Herfindahl dos seus devedores não exceder {most:.2%}. A tabela "
    "collateral_operations lista todas as operações, com o motivo de cada exclusão.",
)
_PORTFOLIO: Columns = {
    "month": (Text("Month", "Mês"), "month"),
    "portfolio": (Text("Portfolio", "Portefólio"), "text"),
}
_TOTALS: Columns = {
    "operations": (Text("Operations", "Operações"), "count"),
    "eligible_operations": (Text("Of which eligible", "Das quais elegíveis"), "count"),
    "eligible_obligors": (Text("Their obligors", "Os seus devedores"), "count"),
    "eligible_exposure": (Text("Their exposure", "A sua exposição"), "money"),
    "herfindahl": ("Herfindahl", "share"),
    "eligible": (Text("Can be pledged", "Mobilizável"), "text"),
    "reason": (REMARK, "text"),
}


def collateral_findings(
    found: Collateral | None, tables: Tables, settings: StaticPoolSettings
) -> list[Note]:
    if found is None:
        return [Note("info", _NO_EXPOSURE)]
    notes = _of_settings(found, settings)
    totals = tables["collateral_portfolios"]
    if totals.is_empty():
        return notes
    month = totals["month"][-1]
    latest = totals.filter(pl.col("portfolio") != Key.NO_PORTFOLIO.value, month=month)
    eligible, names = latest.filter("eligible"), set(settings.portfolios or latest["portfolio"])
    if failed := sorted(settings.portfolios.keys() - set(eligible["portfolio"])):
        notes.append(Note("action", _NOT_ELIGIBLE.format(month=month, names=listed(failed))))
    text = _ELIGIBLE.format(
        month=month,
        count=len(eligible),
        portfolios=len(names),
        operations=sum(eligible["eligible_operations"]),
        exposure=sum(eligible["eligible_exposure"]),
    )
    return [*notes, Note("info", text)]


def _of_settings(found: Collateral, settings: StaticPoolSettings) -> list[Note]:
    notes, kinds = [], found.kinds
    purposes = {purpose_key(purpose) for purpose in kinds["purpose"].drop_nulls()}
    if settings.further_columns and not purposes:
        notes.append(Note("action", _NO_PURPOSES.format(column=settings.purpose_column)))
    strays = set()
    for limits in settings.portfolios.values():
        strays |= set(limits.get("segments", ())) - set(kinds["segment"])
        strays |= {
            x for x in limits.get("purposes", ()) if purposes and purpose_key(x) not in purposes
        }
    if strays:
        notes.append(Note("warning", _STRAYS.format(names=listed(sorted(strays)))))
    if others := sorted(set(kinds["currency"].drop_nulls()) - {found.currency}):
        notes.append(
            Note("warning", _CURRENCY.format(currency=found.currency, others=listed(others)))
        )
    return notes


@cited
def collateral_blocks(tables: Tables, settings: StaticPoolSettings) -> list[Block]:
    if "collateral_portfolios" not in tables:
        return []
    totals = tables["collateral_portfolios"]
    faults = tables["collateral_reasons"].rename({"operations": "len"})
    months = sorted(set(faults["month"]))
    recent = pl.col("month").is_in(months)
    blocks: list[Block] = [
        Heading(Text("Collateral", "Colateral")),
        Paragraph(_RULES.format(least=settings.min_exposure, most=settings.max_herfindahl)),
        grid(Text("Portfolios", "Portefólios"), totals.filter(recent), {**_PORTFOLIO, **_TOTALS}),
        *_left_out(faults, months),
    ]
    if len(earlier := totals.filter(~recent)):
        title = Text(
            "Portfolios at the start of earlier pools",
            "Portefólios no início de coortes anteriores",
        )
        blocks.append(Fold(title, [grid(title, earlier, {**_PORTFOLIO, **_TOTALS})]))
    if settings.portfolios and "collateral" in tables:
        title = Text("By segment, at the cut-off", "Por segmento, na data de corte")
        columns: Columns = {"segment": (SEGMENT, "text"), **_TOTALS}
        blocks.append(Fold(title, [grid(title, tables["collateral"], columns)]))
    return blocks


def _left_out(faults: pl.DataFrame, months: list[str]) -> list[Grid]:
    counts = {(month, reason): operations for month, reason, operations in faults.iter_rows()}
    rows = [
        [fault.text, *(counts.get((month, fault.value), 0) for month in months)]
        for fault in Fault
        if fault.value in faults["reason"]
    ]
    title = Text(
        "Operations left out, by first reason", "Operações excluídas, pelo primeiro motivo"
    )
    reason = Text("Reason", "Motivo")
    return [Grid(title, [(reason, "text"), *((x, "count") for x in months)], rows)] if rows else []
