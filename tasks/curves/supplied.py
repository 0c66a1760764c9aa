"""The curves in force, from a file or from the final curves of an earlier run."""

from pathlib import Path

import polars as pl

from ...schemas.errors import InputError, SettingsError
from ...schemas.months import month_name, month_number
from ...schemas.settings import Settings
from ...schemas.tables import polars_schema
from ...schemas.tables.curves import CURVES
from ...schemas.text import some
from ..reading.table import read_table
from ..runtime.handover import Run
from ..runtime.published import PublishedRun, find_run
from .given import HEADERS, given_curve, in_age_order, lacks_at_risk
from .matrices import KEY, by_age
from .tables import PDS
from .terms import CURVE_NAMES

_SPELLINGS = {
    spelling.lower().replace(" ", "_"): curve
    for curve, name in CURVE_NAMES.items()
    for spelling in (name.en, name.pt, name.pt.replace("í", "i"))
}


def from_file(
    path: Path, segments: list[str], ages: int, settings: Settings
) -> tuple[pl.DataFrame, int]:
    """Read `[curves] supplied`. Each curve must reach age `ages`, unless it may be extended.

    Also gives how many curves were smoothed with equal weights for want of `at_risk`.
    """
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
    return pl.concat(parts), unweighted


def from_run(run: Run) -> tuple[pl.DataFrame, PublishedRun]:
    """Take the final curves of `[curves] supplied_run`, whose window may have been shorter."""
    name = run.settings.curves.supplied_run or ""
    setting = f"[curves] supplied_run = {name!r}"
    try:
        earlier = find_run(run.workspace, name)
    except InputError as error:
        raise SettingsError(f"{setting}: {error}") from None
    cutoff = earlier.cutoff
    if month_number(cutoff) > run.cutoff:
        raise SettingsError(
            f"{setting} has cut-off {cutoff}, after this run's {month_name(run.cutoff)}, so its "
            "curves were not yet in force. Name an earlier run."
        )
    if "verdicts" not in earlier.manifest["tables"]:
        raise SettingsError(f"{setting} published no PD curves. Name a run that did.")
    curves, verdicts = earlier.table("curves"), earlier.table("verdicts")
    final = curves.join(verdicts.filter("final"), on=[*KEY, "iteration"], how="semi")
    return final, earlier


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
        table.refuse(unknown, header, f"is an unknown segment. The window has {some(segments, 10)}")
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


def fitted_to_window(curves: pl.DataFrame, segments: list[str], ages: int) -> pl.DataFrame:
    """Cut each curve of `segments` at age `ages`, or carry its last annual PD up to it."""
    return (
        curves.filter(pl.col("segment").is_in(segments))
        .select(KEY)
        .unique()
        .join(pl.select(age=pl.int_range(1, ages + 1)), how="cross")
        .join(curves, on=[*KEY, "age"], how="left")
        .sort(*KEY, "age")
        .with_columns(pl.col("annual_pd").forward_fill())
        .select(polars_schema("supplied_curves").names())
    )
