"""The curves in force, from a file or from the final curves of an earlier run."""

from pathlib import Path

import polars as pl

from ...schemas.errors import InputError, SettingsError
from ...schemas.months import OBSERVATION_MONTHS, month_name, month_number
from ...schemas.settings import Settings
from ...schemas.tables import polars_schema
from ...schemas.tables.curves import CURVES
from ...schemas.text import Text
from ..reading.table import read_table
from ..runtime.handover import Note, Output, Run
from ..runtime.published import find_run
from .backtest import PDS
from .given import given_curve, in_age_order, lacks_at_risk
from .sheet import KEY, by_age
from .wording import CURVE_NAMES, HEADERS

_SPELLINGS = {
    spelling.lower().replace(" ", "_"): curve
    for curve, name in CURVE_NAMES.items()
    for spelling in (name.en, name.pt, name.pt.replace("í", "i"))
}
_FROM_FILE = Text(
    "The curves in force are those of {file}.", "As curvas em vigor são as de {file}."
)
_FROM_RUN = Text(
    "The curves in force are the final curves of run {run}, with cut-off {cutoff}.",
    "As curvas em vigor são as curvas finais da execução {run}, com data de corte {cutoff}.",
)
_OVERLAP = Text(
    "The observation period of that run shares {months} months with this one, so a curve that it "
    "corrected is not tested wholly out of sample.",
    "O período de observação dessa execução partilha {months} meses com o desta, pelo que uma "
    "curva aí corrigida não é testada inteiramente fora da amostra.",
)
_EXTENDED = Text(
    "Curves in force that end before age {ages}, and whose last PD stands for older ages: {count}.",
    "Curvas em vigor que acabam antes da antiguidade {ages}, e cuja última PD vale para as "
    "seguintes: {count}.",
)
_UNWEIGHTED = Text(
    "Curves in force whose hazards have no at_risk, so that every age weighs alike: {count}.",
    "Curvas em vigor com taxas de risco sem em_risco, pelo que todas as antiguidades pesam o "
    "mesmo: {count}.",
)
_UNCOVERED = Text(
    "Segments with no curve in force: {segments}.", "Segmentos sem curva em vigor: {segments}."
)
_GONE = Text(
    "Segments of that run that are not in this window, and so are not tested: {segments}.",
    "Segmentos dessa execução que não estão nesta janela, e por isso não são testados: {segments}.",
)


def from_file(path: Path, segments: list[str], ages: int, settings: Settings) -> Output:
    """Read `[curves] supplied`. Each curve must reach age `ages`, unless it may be extended."""
    parts, unweighted = [], 0
    for (segment, curve), rows in _read(path, segments, settings).group_by(
        KEY, maintain_order=True
    ):
        what = f"{path.name}: curve {curve} of segment {segment!r}"
        rows = in_age_order(rows, what)
        if len(rows) < ages and not settings.curves.extend_supplied:
            raise InputError(
                f"{what} is missing ages {len(rows) + 1} to {ages}. Give every age of the window, "
                "or set [curves] extend_supplied = true to let its last age stand for them."
            )
        sheet = given_curve(rows, what, settings.curves)
        unweighted += lacks_at_risk(sheet, settings.curves)
        labelled = sheet.with_columns(segment=pl.lit(segment), curve=pl.lit(curve))
        parts.append(by_age(labelled, KEY, PDS))
    notes = [Note("info", _FROM_FILE.format(file=path.name))]
    if unweighted:
        notes.append(Note("warning", _UNWEIGHTED.format(count=unweighted)))
    return _fitted_to_window(pl.concat(parts), segments, ages, notes)


def from_run(run: Run, segments: list[str], ages: int) -> Output:
    """Take the final curves of `[curves] supplied_run`, whose window may have been shorter."""
    name = run.settings.curves.supplied_run or ""
    setting = f"[curves] supplied_run = {name!r}"
    try:
        earlier = find_run(run.workspace, name)
    except InputError as error:
        raise SettingsError(f"{setting}: {error}") from None
    cutoff = earlier.cutoff
    gap = run.cutoff - month_number(cutoff)
    if gap < 0:
        raise SettingsError(
            f"{setting} has cut-off {cutoff}, after this run's {month_name(run.cutoff)}, so its "
            "curves were not yet in force. Name an earlier run."
        )
    if "verdicts" not in earlier.manifest["tables"]:
        raise SettingsError(f"{setting} published no PD curves. Name a run that did.")
    curves, verdicts = earlier.table("curves"), earlier.table("verdicts")
    final = curves.join(verdicts.filter("final"), on=[*KEY, "iteration"], how="semi")
    notes = [Note("info", _FROM_RUN.format(run=earlier.id, cutoff=cutoff))]
    if gap < OBSERVATION_MONTHS:
        notes.append(Note("warning", _OVERLAP.format(months=OBSERVATION_MONTHS - gap)))
    if gone := sorted(set(final["segment"]) - set(segments)):
        notes.append(Note("warning", _GONE.format(segments=_some(gone))))
    return _fitted_to_window(final.filter(pl.col("segment").is_in(segments)), segments, ages, notes)


def _read(path: Path, segments: list[str], settings: Settings) -> pl.DataFrame:
    table = read_table(path, settings.input)
    header = table.require(*HEADERS["curve"])
    spelling = table.text(header).str.to_lowercase().str.replace_all(" ", "_")
    curve = spelling.replace_strict(_SPELLINGS, default=None, return_dtype=pl.String)
    table.refuse(curve.is_null(), header, f"is an unknown curve. Use one of {', '.join(CURVES)}")
    if len(segments) == 1 and not table.find(*HEADERS["segment"]):
        segment = pl.Series(segments * len(table))
    else:
        header = table.require(*HEADERS["segment"])
        segment = table.text(header)
        unknown = ~segment.is_in(segments).fill_null(False)
        table.refuse(unknown, header, f"is an unknown segment. The window has {_some(segments)}")
    columns = {"segment": segment, "curve": curve}
    columns["age"] = table.integers(table.require(*HEADERS["age"]))
    for name in ("annual_pd", "hazard"):
        if header := table.find(*HEADERS[name]):
            columns[name] = table.numbers(header)
            outside = ~columns[name].is_between(0, 1).fill_null(True)
            table.refuse(outside, header, "is outside 0 to 1. Write 2.5% as 0.025")
    if header := table.find(*HEADERS["at_risk"]):
        columns["at_risk"] = table.numbers(header)
    return pl.DataFrame(columns)


def _fitted_to_window(
    curves: pl.DataFrame, segments: list[str], ages: int, notes: list[Note]
) -> Output:
    """Cut each curve at age `ages`, or carry its last annual PD up to it."""
    lengths = curves.group_by(KEY).len().sort(KEY)
    if count := len(lengths.filter(pl.col("len") < ages)):
        notes.append(Note("info", _EXTENDED.format(ages=ages, count=count)))
    if uncovered := sorted(set(segments) - set(lengths["segment"])):
        notes.append(Note("warning", _UNCOVERED.format(segments=_some(uncovered))))
    table = (
        lengths.join(pl.select(age=pl.int_range(1, ages + 1)), how="cross")
        .join(curves, on=[*KEY, "age"], how="left")
        .sort(*KEY, "age")
        .with_columns(pl.col("annual_pd").forward_fill())
    )
    return Output(
        {"supplied_curves": table.select(polars_schema("supplied_curves").names())}, notes
    )


def _some(segments: list[str]) -> str:
    return ", ".join([*segments[:10], "…"] if len(segments) > 10 else segments)
