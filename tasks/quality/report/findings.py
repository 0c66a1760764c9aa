"""The notes of data quality: outliers in the latest month, and what is absent."""

from collections.abc import Iterator, Sequence

import polars as pl

from ....schemas.months import month_name, month_ranges
from ....schemas.settings import QualitySettings
from ....schemas.text import Text, joined, some
from ...runtime.handover import Note, Stake
from ...warehouse.contents import Doubt
from .labels import series_name, with_fences

_OUTLIERS = Text(
    "Data quality: in {month}, outside the fences of earlier periods: {series}.",
    "Qualidade dos dados: em {month}, fora das barreiras dos períodos anteriores: {series}.",
)
_OUTSIDE = Text(
    "{name} at {value} (fences {low} to {high})", "{name} com {value} (barreiras de {low} a {high})"
)
_CONFIRM = Text(
    "Have the figure's owner confirm or correct it.",
    "Peça a quem reporta o valor que o confirme ou corrija.",
)
_IN_LINE = Text(
    "Data quality: in {month}, within the fences of earlier months: {series}.",
    "Qualidade dos dados: em {month}, dentro das barreiras dos meses anteriores: {series}.",
)
_TOO_FEW = Text(
    "Data quality: not tested, for want of a latest value or of {needed} earlier ones: {series}.",
    "Qualidade dos dados: sem teste, por falta do último valor ou de {needed} anteriores: "
    "{series}.",
)
_BLANK = Text(
    "Data quality: filled in the month before, but blank throughout {month}: {columns}.",
    "Qualidade dos dados: com valores no mês anterior, mas sem nenhum em {month}: {columns}.",
)
_MISSING = Text("Never loaded: {months}.", "Meses nunca carregados: {months}.")


def fence_notes(
    fences: pl.DataFrame, values: pl.DataFrame, settings: QualitySettings
) -> Iterator[Note]:
    key = ["source", "series", "measure"]
    due = (
        values.filter(pl.col("value").is_not_null().any().over("source", "series"))
        .group_by("source", "series", maintain_order=True)
        .agg(pl.col("month").max())
        .with_columns(pl.col("month").map_elements(month_name, pl.String))
        .join(pl.DataFrame({"measure": ["level", "change"]}), how="cross", maintain_order="left")
    )
    last = due.join(fences, [*key, "month"], "left", maintain_order="left")
    yield from _outlier_notes(last.filter("outlier"))
    untested = last.filter(pl.col("outlier").is_null())
    if untested.height:
        series = _listed(untested.unique(["source", "series"], keep="first", maintain_order=True))
        yield Note("inconclusive", _TOO_FEW.format(needed=settings.min_history, series=series))
    totals = last.filter(source="book")
    if not totals["outlier"].any():
        # A share that never moved is of a state that the extract cannot show, or does not use.
        moved = fences.filter(pl.col("value") != 0, source="book", measure="change")["series"]
        can_cross = pl.col("series").is_in(moved.to_list()) & (
            (pl.col("low") > 0) | (pl.col("high") < 1)
        )
        shown = totals.filter(
            pl.col("outlier").is_not_null().all().over("series"),
            ~pl.col("series").str.ends_with("_share") | can_cross,
            measure="level",
        )
        if shown.height:
            yield Note("passed", _IN_LINE.format(month=shown["month"][0], series=_listed(shown)))


def _listed(rows: pl.DataFrame) -> Text:
    names = [series_name(*row) for row in rows["source", "series", "measure"].iter_rows()]
    return some(names, 8, "; ")


def _outlier_notes(outliers: pl.DataFrame) -> Iterator[Note]:
    """A series whose level is out is not named again for its change."""
    once = outliers.unique(["source", "series"], keep="first", maintain_order=True)
    for (month, source), rows in once.group_by("month", "source", maintain_order=True):
        named = []
        for row in rows.iter_rows(named=True):
            value, low, high = with_fences(row)
            name = series_name(row["source"], row["series"], row["measure"])
            named.append(_OUTSIDE.format(name=name, value=value, low=low, high=high))
        words = _OUTLIERS.format(month=month, series=some(named, 3, "; "))
        if source == "book":
            yield Note("action", words)
        else:
            # The provision reads none of the reported figures.
            yield Note("action", words, remedy=_CONFIRM, stake=Stake(provision=0))


def absence_notes(months: pl.DataFrame, missing: list[int]) -> Iterator[Note]:
    filled = months["columns"].to_list()
    # A flag may well be blank in a month when nobody has it.
    lost = [name for name in filled[-2:][0] if name not in filled[-1] and "_flag" not in name]
    if lost:
        month = month_name(months["month"][-1])
        yield Note("action", _BLANK.format(month=month, columns=", ".join(lost)))
    if missing:
        ranges = month_ranges(missing)
        yield Note("warning", _MISSING.format(months=Text(ranges, ranges.replace(" to ", " a "))))


def doubt_notes(doubts: Sequence[Doubt]) -> Iterator[Note]:
    """What the loader warned of, once for all the files that it holds for."""
    files: dict[Text, list[str]] = {}
    for doubt in doubts:
        files.setdefault(doubt.text, []).append(doubt.file)
    for text, names in files.items():
        more = f" (+{len(names) - 1})" * (len(names) > 1)
        yield Note("action", joined([names[-1] + more, text], ": "))
