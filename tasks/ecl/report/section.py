"""The report's section on expected credit loss."""

import polars as pl

from ....schemas.settings import Settings
from ....schemas.settings.macro import WEIGHTED
from ....schemas.text import Text
from ...macro.report.labels import SCENARIO, scenario_label
from ...report.accounts import default_account
from ...report.blocks import Axis, Block, Cell, Chart, Figure, Fold, Format, Grid, Section, Series
from ...report.palette import scenario_rank
from ...report.sources import citing
from ...runtime.handover import Tables
from ..terms import Account, FlagWords
from .change_grids import correction_blocks, movement_blocks
from .judgement_grids import judgement_blocks
from .labels import EXPOSURE, LOSS, MONEY_AXIS, OPERATIONS, SEGMENT, TOTAL, stage_label
from .policy_grids import currency_grids, interval_grids, policy_grid, reason_grid, staging_blocks

_METHOD = Text(
    "Stage 3 loses LGD × exposure. Stage 2 counts losses to the end of an operation's life, and "
    "stage 1 those of 12 months at most. Each month adds marginal PD × LGD × exposure at default, "
    "discounted at the operation's own rate, and the scenarios are weighted. The policy in force "
    "says what sets the stage, the PDs and the exposure. A loss that cannot be measured is "
    "reported, never taken as zero.",
    "No estágio 3 a perda é LGD × exposição. O estágio 2 conta as perdas até ao fim da vida da "
    "operação, e o estágio 1 as de 12 meses, no máximo. Cada mês soma PD marginal × LGD × "
    "exposição no incumprimento, descontada à taxa da operação, e os cenários são ponderados. A "
    "política em vigor indica o que determina o estágio, as PD e a exposição. Uma perda que não "
    "se pode medir é reportada, nunca tomada como zero.",
)
_WINDOW = Text(
    "Operations in default in the last month read", "Operações em incumprimento no último mês lido"
)
_STAGE = Text("Stage", "Estágio")
_COVERAGE = Text("Coverage", "Cobertura")
_AMOUNTS: list[tuple[Text, Format]] = [
    (OPERATIONS, "count"),
    (EXPOSURE, "money"),
    (LOSS, "money"),
    (_COVERAGE, "share"),
    (Text("Exposure not measured", "Exposição não medida"), "money"),
]
_CHARTED_SEGMENTS = 12


def section(tables: Tables, settings: Settings) -> Section:
    if "ecl" not in tables:
        return Section(_METHOD, [])
    weighted = tables["ecl"].filter(scenario=WEIGHTED)
    _, _, loss, coverage, _ = _amounts(weighted)
    modelled = "ecl_interval" in tables
    blocks: list[Block] = [
        _by_segment_chart(weighted),
        _by_scenario_chart(tables["ecl"]),
        _by_stage(weighted),
        _by_scenario(tables["ecl"]),
        Fold(
            Text("By segment and stage", "Por segmento e estágio"),
            [_by_segment(weighted)],
            open=weighted["segment"].n_unique() <= 4,
        ),
        *interval_grids(tables),
        *currency_grids(tables),
        *citing("ecl_flags", *_flags(tables["ecl_flags"])),
        *citing("ecl_reasons", reason_grid(tables["ecl_reasons"])),
        *citing("ecl_basis.json", policy_grid(settings.ecl, modelled)),
        *judgement_blocks(tables),
        *staging_blocks(tables),
        *([] if modelled else correction_blocks(tables)),
        *citing(
            "ecl_defaults", default_account(tables["ecl_defaults"], _WINDOW, Account, FlagWords)
        ),
    ]
    figures = [
        Figure(Text("Expected credit loss", "Perda de crédito esperada"), loss, "money"),
        Figure(Text("Coverage of the exposure", "Cobertura da exposição"), coverage, "share"),
    ]
    amounts = weighted.select("segment", "stage", "exposure", pl.col("ecl").fill_null(0)).rows()
    rests_on = ["whole", "performing", "model" if modelled else "curves"]
    rests_on += ["scenarios"] * (tables["ecl"]["scenario"].n_unique() > 2)
    facts = {"provision": {"coverage": coverage, "amounts": amounts, "rests_on": rests_on}}
    return Section(
        _METHOD, citing("ecl", *blocks), figures, movers=movement_blocks(tables), facts=facts
    )


def _loss(rows: pl.DataFrame) -> float | None:
    return None if rows["ecl"].is_null().all() else float(rows["ecl"].sum())


def _amounts(rows: pl.DataFrame) -> list[float | None]:
    """Coverage is of the exposure that was measured."""
    exposure, unmeasured = float(rows["exposure"].sum()), float(rows["unmeasured_exposure"].sum())
    loss = _loss(rows)
    coverage = (
        loss / (exposure - unmeasured) if loss is not None and exposure > unmeasured else None
    )
    return [int(rows["operations"].sum()), exposure, loss, coverage, unmeasured]


def _stacks(parts: list[pl.DataFrame]) -> list[Series]:
    return [
        Series(
            stage_label(stage),
            "stack",
            range(len(parts)),
            [_loss(part.filter(stage=stage)) for part in parts],
        )
        for stage in (1, 2, 3)
    ]


def _by_segment_chart(weighted: pl.DataFrame) -> Chart:
    parts = sorted(weighted.partition_by("segment"), key=lambda part: -(_loss(part) or 0))
    names: list[Text | str] = [part["segment"][0] for part in parts]
    if len(parts) > _CHARTED_SEGMENTS:
        shown = _CHARTED_SEGMENTS - 1
        parts[shown:], names[shown:] = [pl.concat(parts[shown:])], [Text("Others", "Outros")]
    title = Text("The provision by segment and stage", "A imparidade por segmento e estágio")
    return Chart(title, Axis(SEGMENT, "text", categories=names), MONEY_AXIS, _stacks(parts))


def _by_scenario_chart(losses: pl.DataFrame) -> Chart:
    parts = losses.partition_by("scenario")
    parts.sort(key=lambda part: scenario_rank(scenario_label(part["scenario"][0])))
    names = [scenario_label(part["scenario"][0]) for part in parts]
    title = Text("Expected loss by scenario and stage", "Perda esperada por cenário e estágio")
    return Chart(title, Axis(SCENARIO, "text", categories=names), MONEY_AXIS, _stacks(parts))


def _by_stage(weighted: pl.DataFrame) -> Grid:
    parts = weighted.sort("stage", maintain_order=True).partition_by("stage")
    rows: list[list[Cell]] = [[stage_label(part["stage"][0]), *_amounts(part)] for part in parts]
    return Grid(
        Text("The provision by stage", "A imparidade por estágio"),
        [(_STAGE, "text"), *_AMOUNTS],
        [*rows, [TOTAL, *_amounts(weighted)]],
    )


def _by_scenario(losses: pl.DataFrame) -> Grid:
    return Grid(
        Text("Expected loss by scenario", "Perda esperada por cenário"),
        [(SCENARIO, "text"), *((stage_label(n), "money") for n in (1, 2, 3)), (TOTAL, "money")],
        [
            [
                scenario_label(part["scenario"][0]),
                *(_loss(part.filter(stage=stage)) for stage in (1, 2, 3)),
                _loss(part),
            ]
            for part in losses.partition_by("scenario")
        ],
    )


def _by_segment(weighted: pl.DataFrame) -> Grid:
    return Grid(
        Text("The provision by segment and stage", "A imparidade por segmento e estágio"),
        [(SEGMENT, "text"), (_STAGE, "plain"), *_AMOUNTS],
        [[row["segment"][0], row["stage"][0], *_amounts(row)] for row in weighted.iter_slices(1)],
    )


def _flags(flags: pl.DataFrame) -> list[Block]:
    rows = [
        [
            FlagWords(part["flag"][0]).text,
            part["operations"].sum(),
            part["exposure"].sum(),
            _loss(part),
        ]
        for part in flags.partition_by("flag")
    ]
    title = Text(
        "What the losses rest on, or lack", "Em que assentam as perdas, ou o que lhes falta"
    )
    return [Grid(title, [(Text("Flag", "Alerta"), "text"), *_AMOUNTS[:3]], rows)] if rows else []
