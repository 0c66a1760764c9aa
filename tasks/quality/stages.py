"""The stage of data quality, and the check that stops a run on a truncated extract."""

from collections.abc import Collection, Sequence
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
    from .report.section import section

    return section(tables, settings)


QUALITY = Analysis(
    __name__,
    Text("Data quality", "Qualidade dos dados"),
    ["quality"],
    _section,
    remedy=Text(
        "Have the extract's owner confirm or resend it.",
        "Peça a quem produz o extrato que o confirme ou reenvie.",
    ),
    part="whole",
)
_ENOUGH_MONTHS, _ENOUGH_EXITS, _MARGIN = 6, 20, 0.03


@stage(QUALITY, settings=["quality", "input"], book=True)
def quality(run: Run) -> Output:
    from .counting import monthly_counts
    from .figures import read_figures
    from .report.findings import absence_notes, doubt_notes, fence_notes
    from .tables import all_series, fence_table, rule_table

    book, settings = run.book, run.settings.quality
    months = monthly_counts(book)
    missing = sorted(set(range(book.first_month, book.last_month, book.step)) - set(book.months))
    figures = settings.figures and read_figures(
        settings.figures, run.settings.input, book.last_month
    )
    values = all_series(months, figures)
    fences = fence_table(values, settings)
    found = rule_table(months, missing, fences, book.columns)
    notes = [*fence_notes(fences, values, settings), *absence_notes(months, missing)]
    notes += doubt_notes(book.doubts)
    return Output({"quality": found, "quality_fences": fences}, notes)


def require_whole_months(
    months: Sequence[Month], settings: QualitySettings, *, unread: Collection[int] = ()
) -> None:
    """Operations that a file marks as settled have not vanished, however many they are.

    A month that no run has read is also held against the most that ever vanished from this book.
    """
    shares: list[float] = []
    for before, month in pairwise(months):
        share = (month.vanished or 0) / max(before.operations, 1)
        name, limit = month_name(month.month), settings.max_exit_share
        beyond = f"[quality] max_exit_share ({limit:.0%})"
        if month.month in unread and len(shares) >= _ENOUGH_MONTHS and settings.exit_multiple:
            # The margin spares a book from which hardly anyone has ever vanished.
            usual = max(settings.exit_multiple * max(shares), max(shares) + _MARGIN)
            if usual < limit and (month.vanished or 0) >= _ENOUGH_EXITS:
                limit, beyond = (
                    usual,
                    f"this book has ever lost in a month ({max(shares):.1%}), by far",
                )
        if name not in settings.accept_exits:
            shares.append(share)
        if (
            before.operations >= settings.min_operations
            and share > limit
            and name not in settings.accept_exits
        ):
            raise InputError(
                f"{month.vanished:,} of the {before.operations:,} operations of "
                f"{month_name(before.month)} ({share:.0%}) vanish in {name}, more than "
                f"{beyond}. The extract may have been cut "
                "off, and would read as mass settlement. Put the whole extract in inbox/ or, if "
                f'they really left, set [quality] accept_exits = ["{name}"].'
            )
