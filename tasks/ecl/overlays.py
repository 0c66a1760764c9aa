"""The bank's files of overlays and of floors. A row that cannot be followed refuses its file."""

from difflib import get_close_matches
from pathlib import Path

import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import InputSettings
from ..reading.table import UserTable, read_table
from .terms import Kind

LEVELS = {
    "operation_id": ("operation", "operacao", "id_operacao", "contrato"),
    "obligor_id": ("obligor", "devedor", "cliente", "id_cliente"),
    "segment": ("segmento",),
}
# Each kind's other header, its range, and the complaint.
_KINDS = {
    Kind.STAGE: ("estagio", 1, 3, "is not a stage. Write 1, 2 or 3"),
    Kind.LGD: ("lgd", 0, 1, "is not a fraction from 0 to 1. Write 45% as 0.45, or with its sign"),
    Kind.FACTOR: ("fator", 0, 100, "is not from 0 to 100. Write a tenth more as 1.1"),
    Kind.AMOUNT: ("montante", -1e18, 1e18, "is too large. Correct it"),
}
_DATES = {"expires": ("expiry", "validade", "expira", "fim"), "starts": ("start", "inicio")}
_REASON = ("reason", "motivo", "justificacao")


def read_overlays(path: Path, options: InputSettings) -> pl.DataFrame:
    """A row for each line and each `kind` that it gives, with the `level` and `key` it is for."""
    table = read_table(path, options)
    named = {level: table.find(level, *others) for level, others in LEVELS.items()}
    kinds = {kind: table.find(kind.value, other) for kind, (other, *_) in _KINDS.items()}
    _require_any(table, named, "says whom an overlay is for")
    _require_any(table, kinds, "says what an overlay does")
    why, end = table.require(*_REASON), table.require("expires", *_DATES["expires"])
    start = table.find("starts", *_DATES["starts"])
    _refuse_misspelt(table, named | kinds | {"starts": start}, [why, end])
    keys = pl.DataFrame({level: table.text(header) for level, header in named.items() if header})
    values = pl.DataFrame(
        {kind.value: _values(table, kind, header) for kind, header in kinds.items() if header}
    )
    given = pl.sum_horizontal(pl.all().is_not_null())
    problem = f"is on a row that must fill exactly one of {', '.join(LEVELS)}. Correct the row"
    table.refuse(keys.select(given).to_series() != 1, why, problem)
    problem = f"is on a row with none of {', '.join(_KINDS)}. Give one, or remove the row"
    table.refuse(values.select(given).to_series() == 0, why, problem)
    rows = keys.select(
        line=table.lines.cast(pl.Int64),
        level=pl.coalesce(pl.when(pl.col(x).is_not_null()).then(pl.lit(x)) for x in keys.columns),
        key=pl.coalesce(keys.columns),
        reason=table.text(why),
        starts=table.months(start) if start else pl.lit(None, pl.Int64),
        expires=table.months(end),
    )
    table.refuse(rows["reason"].is_null(), why, "is blank. Give every overlay its reason")
    table.refuse(rows["expires"].is_null(), end, "is blank. Give its last month, as 2026-06")
    table.refuse(rows["starts"] > rows["expires"], end, "is before its start. Correct either")
    found = pl.concat(
        rows.with_columns(kind=pl.lit(each.name), value=each).drop_nulls("value") for each in values
    )
    _refuse_rivals(table, found, why)
    return found.sort("line", maintain_order=True)


def read_floors(path: Path, options: InputSettings) -> pl.DataFrame:
    """A row for each line: its `segment`, or null for the rest, its `days_past_due` and `share`."""
    table = read_table(path, options)
    days = table.require("days_past_due", "dias_atraso", "dias_em_atraso")
    share = table.require("share", "floor", "minimo", "percentagem")
    # Required, since a misspelt header would put every segment under each floor.
    segment = table.require("segment", "segmento")
    rows = pl.DataFrame(
        {
            "line": table.lines.cast(pl.Int64),
            "segment": table.text(segment),
            "days_past_due": table.integers(days),
            "share": table.numbers(share),
        }
    )
    problem = "is blank or negative. Give the days from which the floor holds"
    table.refuse(rows["days_past_due"].fill_null(-1) < 0, days, problem)
    problem = "is not a fraction from 0 to 1. Write 30% as 0.3, or with its sign"
    table.refuse(~rows["share"].is_between(0, 1).fill_null(False), share, problem)
    twice = rows.select("segment", "days_past_due").is_duplicated()
    table.refuse(twice, days, "has two floors in its segment. Keep one")
    return rows


def _require_any(table: UserTable, headers: dict, purpose: str) -> None:
    if not any(headers.values()):
        raise InputError(
            f"{table.name} has no column that {purpose}. Add one of: {', '.join(headers)}."
        )


def _refuse_misspelt(table: UserTable, headers: dict, others: list[str]) -> None:
    """Other columns are the bank's own notes, but a misspelt one would lose its overlays."""
    absent = [str(name) for name, header in headers.items() if not header]
    for header in table.columns:
        near = get_close_matches(header.lower(), absent, n=1, cutoff=0.8)
        if near and header not in [*headers.values(), *others]:
            raise InputError(
                f"{table.name} has a column {header!r}, which is not read. Did you mean {near[0]}?"
            )


def _values(table: UserTable, kind: Kind, header: str) -> pl.Series:
    _, low, high, problem = _KINDS[kind]
    values = table.integers(header) if kind is Kind.STAGE else table.numbers(header)
    table.refuse(~values.is_between(low, high), header, problem)
    return values.cast(pl.Float64)


def _refuse_rivals(table: UserTable, rows: pl.DataFrame, why: str) -> None:
    """Two stages or two LGDs for the same thing in the same month, or a row given twice."""
    sets = rows.filter(pl.col("kind").is_in([Kind.STAGE.value, Kind.LGD.value]))
    rivals = sets.join(sets, ["level", "key", "kind"]).filter(
        pl.col("line") != pl.col("line_right"),
        pl.col("starts").fill_null(0) <= pl.col("expires_right"),
        pl.col("starts_right").fill_null(0) <= pl.col("expires"),
    )
    problem = (
        "sets a stage or an LGD that another row sets too, in the same months. Keep one, or give "
        "the later one a month in a column starts"
    )
    table.refuse(table.lines.is_in(rivals["line"].implode()), why, problem)
    twice = rows.filter(rows.drop("line").is_duplicated())["line"]
    table.refuse(table.lines.is_in(twice.implode()), why, "is on a repeated row. Keep one")
