"""The stage of data quality, and the check that stops a run on a truncated extract."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings import QualitySettings, Settings
from ...schemas.text import Text
from ..runtime.handover import Output, Run, Tables
from ..runtime.stage import Analysis, stage
from ..warehouse.contents import Month

if TYPE_CHECKING:
    from ..report.blocks import Section


def _section(tables: Tables, settings: Settings) -> "Section":
    from .section import section

    return section(tables, settings)


QUALITY = Analysis(__name__, Text("Data quality", "Qualidade dos dados"), ["quality"], _section)


@stage(QUALITY, settings=["quality", "input"], book=True)
def quality(run: Run) -> Output:
    import polars as pl

    from ...schemas.tables import polars_schema
    from .rules import RULES, SKIPPED_WATCH, TOTALS
    from .steps import _absences, _figures, _notes, _tested

    book, settings = run.book, run.settings.quality
    loaded = pl.DataFrame({"month": book.months}).with_columns(previous=pl.col("month").shift())
    gaps = book.count(
        "sql/quality/gaps.sql", by="operation", keys=["month"], frames={"loaded": loaded}
    )
    months = book.query("sql/quality/months.sql", last_month=book.last_month)
    months = months.join(gaps, "month", "left").rename({"repeated": "repeated_rows"}).sort("month")
    shares = {
        f"{state}_share": (pl.col(state) / pl.col("operations")).fill_nan(None)
        for state in ("performing", "watch", "default")
    }
    totals = months.with_columns(**shares).unpivot(
        list(TOTALS), index="month", variable_name="series"
    )
    sources = {"book": totals} | ({"figures": _figures(run)} if settings.figures else {})
    values = pl.concat(
        [frame.with_columns(source=pl.lit(source)) for source, frame in sources.items()],
        how="vertical_relaxed",
    )
    tested = _tested(values, settings)
    schema = polars_schema("quality_fences")
    fences = pl.concat([pl.DataFrame(schema=schema), *(frame.select(*schema) for frame in tested)])

    absent = {"rating": ["blank_ratings"], "maturity_month": ["blank_maturities"]}
    idle = {
        rule for column, rules in absent.items() if column not in book.columns for rule in rules
    }
    missing = sorted(set(range(book.first_month, book.last_month)) - set(book.months))
    counts = [
        (month_name(month), rule, count)
        for rule in RULES.keys() & set(months.columns) - idle
        for month, count in months.select("month", rule).iter_rows()
        if count
    ]
    counts += [(month_name(month), "missing_month", 1) for month in missing]
    outliers = fences.filter("outlier").group_by("month").len()
    counts += [(month, "outliers", count) for month, count in outliers.iter_rows()]
    has_days = pl.col("columns").list.contains("days_past_due")
    dayless = set(map(month_name, months.filter(~(has_days & has_days.shift()))["month"]))
    rows = []
    for month, rule, count in sorted(counts):
        means = SKIPPED_WATCH if rule == "jumps" and month in dayless else RULES[rule][1]
        rows.append((month, rule, count, means.en))
    quality = pl.DataFrame(rows, polars_schema("quality"), orient="row")
    notes = [*_notes(fences, values, settings), *_absences(months, missing)]
    return Output({"quality": quality, "quality_fences": fences}, notes)


def require_whole_months(months: Sequence[Month], settings: QualitySettings) -> None:
    """Operations that a file marks as settled have not vanished, however many they are."""
    for before, month in pairwise(months):
        share = (month.vanished or 0) / max(before.operations, 1)
        name = month_name(month.month)
        if (
            before.operations >= settings.min_operations
            and share > settings.max_exit_share
            and name not in settings.accept_exits
        ):
            raise InputError(
                f"{month.vanished:,} of the {before.operations:,} operations of "
                f"{month_name(before.month)} ({share:.0%}) vanish in {name}, more than [quality] "
                f"max_exit_share ({settings.max_exit_share:.0%}). The extract may have been cut "
                "off, and would read as mass settlement. Put the whole extract in inbox/ or, if "
                f'they really left, set [quality] accept_exits = ["{name}"].'
            )
