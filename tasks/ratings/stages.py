"""The stage that puts delivered ratings on one scale.

scale = rating_scale()
"""

from ...schemas.text import Text
from ..run import Run, Skipped
from ..stage import Stage


def _has_ratings(run: Run) -> None:
    if "rating" not in run.book.columns:
        raise Skipped(Text("The extract has no ratings.", "O extrato não tem notações de risco."))


rating_scale = Stage(
    "rating_scale", "ratings.steps:scale", settings=["ratings"], book=True, requires=_has_ratings
)
