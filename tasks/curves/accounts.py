"""Who and what the curves leave out: operations at the cut-off, and defaults."""

import polars as pl

from ...schemas.months import month_name
from ...schemas.tables import polars_schema
from ...schemas.text import Text, joined, term, translated
from ..report.accounts import default_account
from ..report.blocks import Block, Fold, Grid
from ..runtime.handover import Note, Tables
from .sheet import KEY
from .wording import CURVE_NAMES

_FIRST_SEEN = {
    "performing": term(
        "performing when first seen in the window", "regulares na primeira observação da janela"
    ),
    "watch": term(
        "on watch when first seen in the window", "com indícios na primeira observação da janela"
    ),
    "default": term(
        "in default when first seen in the window",
        "em incumprimento na primeira observação da janela",
    ),
}
_IN_DEFAULT = term("in default at the cut-off", "em incumprimento na data de corte")
_USED = {
    "life_table": term("in the estimate", "na estimativa"),
    "backtest": term("in the backtest", "no backtest"),
}
FATES = _USED | {
    "first_watch": _FIRST_SEEN["watch"],
    "first_default": _FIRST_SEEN["default"],
    "repeated": term(
        "not the operation's first in the window, or in the 12 months after it",
        "não é o primeiro da operação na janela, ou nos 12 meses seguintes",
    ),
    "no_watch": term("no month on watch before it", "sem nenhum mês anterior com indícios"),
    "absent": term(
        "after the cut-off, at which the operation had no row",
        "após a data de corte, em que a operação não tinha registo",
    ),
    "other_state": term(
        "after the cut-off, at which the operation was not in the curve's starting state",
        "após a data de corte, em que a operação não estava no estado inicial da curva",
    ),
    "no_curve": term(
        "the segment has too little data for this curve",
        "o segmento tem dados insuficientes para esta curva",
    ),
    "pending": term("the backtest is pending", "o backtest está pendente"),
}
_COUNTS = {curve: term(name.en, name.pt).en for curve, name in CURVE_NAMES.items()}

_ELIGIBLE = Text(
    "Eligible for the PD curves' backtest: {eligible:,} of {operations:,} operations at the "
    "cut-off ({share:.1%}), and {watch_eligible:,} of {watch:,} on watch.",
    "Elegíveis para o backtest das curvas de PD: {eligible:,} de {operations:,} operações na data "
    "de corte ({share:.1%}), e {watch_eligible:,} de {watch:,} com indícios.",
)
_LEFT_OUT = Text("Left out: {reasons}.", "Excluídas: {reasons}.")
_SO_MANY = Text("{operations:,} {reason}", "{operations:,} {reason}")
_CHECK = Text(
    "Check that the curves suit those not in default, who take no part in them.",
    "Confirme que as curvas servem para as que não estão em incumprimento e nelas não entram.",
)
_WHO = Text("Operations at the cut-off", "Operações na data de corte")
_WINDOW = Text(
    "Each entry of an operation into default, or first sight of it there, from {start} to {last}",
    "Cada entrada de uma operação em incumprimento, ou primeira observação nesse estado, de "
    "{start} a {last}",
)


def eligibility(present: pl.DataFrame) -> pl.DataFrame:
    """The table `curve_eligibility`, from the operations at the cut-off by first state."""
    first, defaulted = pl.col("first_state"), pl.col("state") == "default"
    first_seen = first.replace({state: words.en for state, words in _FIRST_SEEN.items()})
    return present.group_by(
        "segment",
        "state",
        eligible=(first == "performing") & ~defaulted,
        reason=pl.when(defaulted).then(pl.lit(_IN_DEFAULT.en)).otherwise(first_seen),
        maintain_order=True,
    ).agg(pl.col("operations").sum())


def eligibility_note(table: pl.DataFrame, max_left_out_share: float) -> list[Note]:
    """The eligible share. It needs action if either starting state loses too many."""
    if table.is_empty():
        return []

    def total(**which: str | bool) -> int:
        return sum(table.filter(pl.lit(True), **which)["operations"])

    said = [
        _ELIGIBLE.format(
            eligible=total(eligible=True),
            operations=total(),
            share=total(eligible=True) / total(),
            watch_eligible=total(eligible=True, state="watch"),
            watch=total(state="watch"),
        )
    ]
    if reasons := [
        _SO_MANY.format(operations=total(reason=reason), reason=translated(reason))
        for reason in sorted(set(table.filter(eligible=False)["reason"]))
    ]:
        said.append(_LEFT_OUT.format(reasons=joined(reasons, "; ")))
    if any(
        total(state=state, eligible=False) > max_left_out_share * total(state=state)
        for state in ("performing", "watch")
    ):
        return [Note("action", joined([*said, _CHECK], " "))]
    return [Note("info", joined(said, " "))]


def default_rows(fates: pl.DataFrame, verdicts: pl.DataFrame) -> pl.DataFrame:
    """The table `curve_defaults`. A default that was counted is used only if there is a curve."""
    final = verdicts.filter("final").select(*KEY, "final", "accepted")
    fate = pl.col("fate")
    outcome = (
        pl.when(fate.is_in(list(_USED)) & pl.col("final").is_null())
        .then(pl.lit("no_curve"))
        .when((fate == "backtest") & pl.col("accepted").is_null())
        .then(pl.lit("pending"))
        .otherwise(fate)
    )
    totals = (
        fates.join(final, on=KEY, how="left")
        .group_by("curve", fate=outcome.cast(pl.Enum(list(FATES))))
        .agg(pl.col("defaults").sum())
        .sort("curve", "fate")
    )
    rows = [
        (_COUNTS[curve], name in _USED, FATES[name].en, defaults)
        for curve, name, defaults in totals.iter_rows()
    ]
    return pl.DataFrame(rows, schema=polars_schema("curve_defaults"), orient="row")


def account_blocks(tables: Tables) -> list[Block]:
    """Both accounts in the report."""
    grid = Grid(
        _WHO,
        [
            (Text("Segment", "Segmento"), "text"),
            (Text("State", "Estado"), "text"),
            (Text("Eligible", "Elegíveis"), "text"),
            (Text("Reason", "Motivo"), "text"),
            (Text("Operations", "Operações"), "count"),
        ],
        [
            [segment, translated(state), eligible, translated(reason), operations]
            for segment, state, eligible, reason, operations in tables["curve_eligibility"].rows()
        ],
    )
    start, _, last = map(month_name, tables["curve_window"].row(0))
    return [
        Fold(
            Text("Who is eligible, and who is left out", "Operações elegíveis e excluídas"), [grid]
        ),
        default_account(tables["curve_defaults"], _WINDOW.format(start=start, last=last)),
    ]
