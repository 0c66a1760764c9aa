"""The policy in force, and what its rules did."""

import polars as pl

from ....schemas.settings import EclSettings
from ....schemas.text import Text, joined
from ...report.blocks import Block, Cell, Format, Grid, Heading, Paragraph, Words
from ...report.sources import cited
from ...runtime.handover import Tables
from ..staging import STAGES
from ..terms import Check, PdSource
from .labels import EXPOSURE, LOSS, OPERATIONS, SCHEDULES, SEGMENT, TOTAL, stage_label

_OFF, _ON = Text("Off", "Desligada"), Text("On", "Ligada")
_MONTHS, _SHARE = Text("{x} months", "{x} meses"), Text("{x:.2%}", "{x:.2%}")
_TIMES, _AS_IT_IS = Text("× {x:g}", "× {x:g}"), Text("{x}", "{x}")
_CHOICES = {
    "model": Text("The PD model", "O modelo de PD"),
    "curves": Text("The grades' scenarios, or the curves", "Os cenários por notação, ou as curvas"),
    **SCHEDULES,
    "workout": Text("From recoveries", "Das recuperações"),
    "observed": Text("As observed", "O observado"),
}
_RULES = {
    "probation_months": (Text("Stage 3 after a default", "Estágio 3 após incumprimento"), _MONTHS),
    "forborne_probation_months": (Text("The same, if forborne", "Idem, se reestruturada"), _MONTHS),
    "contagion": (
        Text(
            "Stage 3 above this share of the obligor in default",
            "Estágio 3 acima desta parte do devedor em incumprimento",
        ),
        _SHARE,
    ),
    "watch_probation_months": (Text("Stage 2 after watch", "Estágio 2 após indícios"), _MONTHS),
    "pd_multiple": (
        Text("Stage 2 at this rise in lifetime PD", "Estágio 2 com esta subida da PD até ao termo"),
        _TIMES,
    ),
    "low_risk_pd": (
        Text("Unless the 12-month PD is at most", "Salvo se a PD a 12 meses não exceder"),
        _SHARE,
    ),
    "notches": (
        Text("Stage 2 at this many grades down", "Estágio 2 ao descer estas classes"),
        _AS_IT_IS,
    ),
    "pd": (Text("PDs", "PD"), _AS_IT_IS),
    "amortisation": (Text("Amortisation", "Amortização"), _AS_IT_IS),
    "accrue_to_default": (Text("Interest up to default", "Juros até ao incumprimento"), _AS_IT_IS),
    "ccf": (Text("Undrawn amounts converted", "Conversão do não utilizado"), _SHARE),
    "behavioural_life_months": (
        Text("Life of a revolving line", "Vida de um limite renovável"),
        _MONTHS,
    ),
    "default_life_months": (Text("Life without a maturity", "Vida sem maturidade"), _MONTHS),
    "lgd": (Text("LGD besides the extract's", "LGD além da do extrato"), _SHARE),
    "lgd_factors": (Text("LGD by scenario", "LGD por cenário"), _TIMES),
    "currency": (Text("Currency of the provision", "Moeda da imparidade"), _AS_IT_IS),
}
_LOOKING_BACK = Text(
    "Today's rules, parameters and scenarios are applied to the book as it stood from {start} to "
    "{end}. New defaults are those of {end} that were on the book outside stage 3 in {start}.",
    "As regras, os parâmetros e os cenários de hoje são aplicados à carteira tal como estava de "
    "{start} a {end}. Os novos incumprimentos são os de {end} que em {start} estavam na carteira "
    "fora do estágio 3.",
)
_SAMPLED = Text("One obligor in {n} is followed.", "Segue-se um devedor em cada {n}.")
_NOT_APPLIED = Text("{rule}; not applied", "{rule}; não aplicada")


def policy_grid(policy: EclSettings, modelled: bool) -> Grid:
    def stated(value: object, form: Text) -> Words:
        if isinstance(value, dict) and value:
            return joined([joined([key, stated(x, form)], ": ") for key, x in value.items()], "; ")
        if value is None or isinstance(value, bool | dict):
            return _ON if value else _OFF
        return _CHOICES.get(value, value) if isinstance(value, str) else form.format(x=value)

    values = {name: stated(getattr(policy, name), form) for name, (_, form) in _RULES.items()}
    values["currency"] = policy.currency or Text("That of the extract", "A do extrato")
    if not modelled:
        values["pd"] = _CHOICES[PdSource.CURVES]
        if policy.pd_multiple:
            values["pd_multiple"] = _NOT_APPLIED.format(rule=values["pd_multiple"])
    headings = Text("Rule", "Regra"), Text("In force", "Em vigor"), Text("Setting", "Definição")
    return Grid(
        Text("The policy in force", "A política em vigor"),
        [(heading, "text") for heading in headings],
        [[rule, values[name], name] for name, (rule, _) in _RULES.items()],
    )


def reason_grid(reasons: pl.DataFrame) -> Grid:
    columns: dict[str, tuple[Words, Format]] = {
        "operations": (OPERATIONS, "count"),
        "exposure": (EXPOSURE, "money"),
        "ecl": (LOSS, "money"),
    }
    if reasons["undrawn"].sum():
        columns["undrawn"] = Text("Undrawn", "Não utilizado"), "money"
        columns["ecl_undrawn"] = (
            Text("Of the loss, on undrawn", "Da perda, no não utilizado"),
            "money",
        )

    def sums(part: pl.DataFrame) -> list[Cell]:
        return [None if part[name].is_null().all() else float(part[name].sum()) for name in columns]

    rows = [
        [stage_label(stage), reason.text, *sums(part)]
        for reason, stage in STAGES.items()
        if len(part := reasons.filter(stage_reason=reason.value))
    ]
    return Grid(
        Text("Why operations are in their stages", "Porque estão as operações em cada estágio"),
        [(Text("Stage", "Estágio"), "text"), (Text("Reason", "Motivo"), "text"), *columns.values()],
        [*rows, [TOTAL, "", *sums(reasons)]],
    )


@cited
def staging_blocks(tables: Tables) -> list[Block]:
    if "ecl_staging" not in tables:
        return []
    checks = tables["ecl_staging"]
    start, end, one_in = checks.select("from_month", "to_month", "one_in").row(0)
    words = [
        _LOOKING_BACK.format(start=start, end=end),
        *[_SAMPLED.format(n=one_in)] * (one_in > 1),
    ]
    grid = Grid(
        Text("Stages against what followed", "Os estágios face ao que se seguiu"),
        [
            (Text("Measure", "Medida"), "text"),
            (OPERATIONS, "count"),
            (Text("Out of", "Em"), "count"),
            (Text("Share", "Proporção"), "share"),
        ],
        [
            [Check(name).text, *rest]
            for name, *rest in checks.select("measure", "events", "operations", "share").rows()
        ],
    )
    title = Text("How well the staging works", "Eficácia da atribuição de estágios")
    return [Heading(title), Paragraph(joined(words, " ")), grid]


@cited
def interval_grids(tables: Tables) -> list[Block]:
    if "ecl_interval" not in tables:
        return []
    low, high = Text("From", "De"), Text("To", "Até")
    rows = tables["ecl_interval"].rows()
    return [
        Grid(
            Text(
                "The provision within the PDs' sampling error",
                "A imparidade e o erro de amostragem das PD",
            ),
            [(SEGMENT, "text"), (LOSS, "money"), (low, "money"), (high, "money")],
            [
                [name or TOTAL, *amounts]
                for name, *amounts in (rows if 2 < len(rows) <= 9 else rows[-1:])
            ],
        )
    ]


@cited
def currency_grids(tables: Tables) -> list[Block]:
    if "ecl_currencies" not in tables:
        return []
    columns: list[tuple[Words, Format]] = [
        (Text("Currency", "Moeda"), "text"),
        (Text("Rate", "Câmbio"), "number"),
        (OPERATIONS, "count"),
        (EXPOSURE, "money"),
        (LOSS, "money"),
    ]
    title = Text("By currency, as converted", "Por moeda, após conversão")
    return [Grid(title, columns, tables["ecl_currencies"].rows())]
