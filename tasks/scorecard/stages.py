"""The scorecard's one stage, which needs no other: `scorecard()`."""

from ...schemas.text import Text
from ..run import Run, Skipped
from ..stage import Stage


def _has_applications(run: Run) -> None:
    if run.settings.scorecard.applications is None:
        raise Skipped(
            Text(
                "No file of applications is named in [scorecard] applications.",
                "Não foi indicado um ficheiro de propostas em [scorecard] applications.",
            )
        )


scorecard = Stage(
    "scorecard",
    "scorecard.steps:fit",
    settings=["scorecard", "seed", "input", "columns"],
    book=True,
    large=True,
    requires=_has_applications,
)
