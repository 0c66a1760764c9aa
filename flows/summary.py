"""A run in a few lines, for the terminal and the Prefect UI."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from ..tasks.report.outcome import ending, notes, reasons, reported
from ..tasks.runtime.published import PublishedRun
from .graph import GRAPH


def verdict_rows(run: PublishedRun) -> tuple[list[str], list[tuple[Any, ...]]]:
    rows = [
        (
            row["segment"],
            row["curve"],
            _verdict(row),
            row["events"],
            None if row["expected"] is None else round(row["expected"], 1),
            f"FLAG: {row['level']}" if row["level"] not in (None, "ok") else row["level"],
        )
        for row in run.manifest["verdicts"]
    ]
    return ["segment", "curve", "verdict", "events", "expected", "level"], rows


def verdict_counts(run: PublishedRun) -> str:
    verdicts = run.manifest["verdicts"]
    counts = Counter(_verdict(row).partition(" (")[0].lower() for row in verdicts)
    counts["level-flagged"] = sum(row["level"] not in (None, "ok") for row in verdicts)
    return ", ".join(f"{count} {name}" for name, count in counts.items() if count)


def findings(run: PublishedRun) -> Iterator[tuple[str, list[str]]]:
    manifest = run.manifest
    skipped = [
        f"{analysis.title}{' (in part)' * (ending(manifest, analysis) != 'skipped')}: {reason}"
        for analysis in reported(manifest, GRAPH.analyses)
        for reason in reasons(manifest, analysis)
    ]
    for title, found in (
        ("Needs action", [note.text.en for note in notes(manifest, level="action")]),
        ("Too little data to tell", [n.text.en for n in notes(manifest, level="inconclusive")]),
        ("Passed", [note.text.en for note in notes(manifest, level="passed")]),
        ("Skipped", skipped),
    ):
        if found:
            yield title, found


def _verdict(row: Mapping[str, Any]) -> str:
    if row["accepted"] is None:
        return f"no verdict ({row['reason']})"
    if not row["accepted"]:
        return "REJECTED"
    # Runs of format 1 do not say whether the test could have failed.
    if row.get("conclusive") is False:
        return "too few events to tell"
    return "accepted" if row["method"] == "estimated" else f"corrected ({row['method']})"
