"""The stage of data quality, and the check that stops a run on a truncated extract."""

from collections.abc import Sequence
from itertools import pairwise

from ...schemas.errors import InputError
from ...schemas.months import month_name
from ...schemas.settings import QualitySettings
from ..stage import Stage
from ..warehouse.contents import Month

quality = Stage("quality", "quality.steps:examine", settings=["quality", "input"], book=True)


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
