"""Reading a manifest: how each analysis ended, and what it found."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from ...schemas.text import Text
from ..runtime.handover import Level, Note
from ..runtime.stage import Analysis

Manifest = Mapping[str, Any]
Drawn = Mapping[str, Any]
Ending = Literal["done", "skipped", "failed"]

_FAILED = Text("Stage {stage} failed: {cause}", "A etapa {stage} falhou: {cause}")


def nothing_drawn() -> dict[str, Any]:
    """The shape of what the stage `report` leaves for publishing."""
    return {
        "sections": {},
        "facts": {},
        "segments": [],
        "verdicts": [],
        "quality": [],
        "faults": {},
    }


def words(stored: Mapping[str, str]) -> Text:
    return Text(stored["en"], stored["pt"])


def stages_of(manifest: Manifest, analysis: Analysis | None) -> list[Mapping[str, Any]]:
    return [
        stage for stage in manifest["stages"] if not analysis or analysis.name == stage["analysis"]
    ]


def ending(manifest: Manifest, analysis: Analysis) -> Ending:
    states = {stage["state"] for stage in stages_of(manifest, analysis)}
    if states & {"failed", "blocked"}:
        return "failed"
    return "done" if states & {"computed", "reused"} else "skipped"


def reported(manifest: Manifest, analyses: Sequence[Analysis]) -> list[Analysis]:
    """The analyses to list. One that only serves others appears only with something to say."""
    return [
        analysis
        for analysis in analyses
        if analysis.section or ending(manifest, analysis) == "failed" or notes(manifest, analysis)
    ]


def reasons(manifest: Manifest, analysis: Analysis, state: str = "skipped") -> list[Text]:
    """Why stages were skipped or blocked, each reason once."""
    stages = stages_of(manifest, analysis)
    return list(dict.fromkeys(words(s["reason"]) for s in stages if s["state"] == state))


def failures(manifest: Manifest, analysis: Analysis | None = None) -> list[Note]:
    return [
        Note("action", _FAILED.format(stage=stage["name"], cause=words(stage["reason"])))
        for stage in stages_of(manifest, analysis)
        if stage["state"] == "failed"
    ]


def notes(
    manifest: Manifest, analysis: Analysis | None = None, level: Level | None = None
) -> list[Note]:
    found = [
        Note.restored(note["level"], note["en"], note["pt"], note)
        for stage in stages_of(manifest, analysis)
        for note in stage["notes"]
        if level in (None, note["level"])
    ]
    return list(dict.fromkeys(found))
