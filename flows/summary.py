"""A run in a few lines, for the terminal and the Prefect UI."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from ..tasks.report.briefing import VERDICTS, money_words
from ..tasks.report.outcome import ending, notes, reasons, reported
from ..tasks.runtime.published import PublishedRun
from .graph import GRAPH


def headlines(run: PublishedRun) -> Iterator[str]:
    """The report's first screen, in its order, up to the things to decide."""
    brief = run.manifest["briefing"]
    if (provision := brief["provision"]) is None:
        yield "No provision: the report's section on expected credit loss says why."
    else:
        coverage = "" if brief["coverage"] is None else f", coverage {brief['coverage']:.2%}"
        yield f"Provision {provision:,.0f} on an exposure of {brief['exposure']:,.0f}{coverage}."
    if change := brief["change"]:
        (_, opening), *steps, _ = change["steps"]
        largest = sorted(steps, key=lambda step: -abs(step[1]))[:3]
        causes = ", ".join(f"{label['en'].lower()} {amount:+,.0f}" for label, amount in largest)
        yield (
            f"Since {change['month']}: {provision - opening:+,.0f}"
            + f" ({causes})" * bool(causes)
            + "."
        )
    if provision:
        shares = (
            f"{stage}: {exposure / (brief['exposure'] or 1):.1%} and {loss / provision:.1%}"
            for stage, (exposure, loss) in enumerate(brief["stages"], start=1)
        )
        yield f"Shares of the exposure and the provision, by stage. {'; '.join(shares)}."
    if len(trend := brief["trend"][-4:]) > 2:
        yield f"Trend: {'; '.join(f'{month} {amount:,.0f}' for month, amount in trend)}."
    titles = {analysis.name: analysis.title.en for analysis in GRAPH.analyses}
    groups = {
        badge.words: [titles[name] for name, found in brief["models"].items() if found == verdict]
        for verdict, badge in VERDICTS.items()
    }
    yield " ".join(f"{words}: {', '.join(names)}." for words, names in groups.items() if names)


def decisions(run: PublishedRun) -> list[tuple[str, str]]:
    """For each, what happened, and then the money and the remedy."""
    return [
        (item["what"]["en"], f"At stake: {money_words(item).en.lower()}. {item['remedy']['en']}")
        for item in run.manifest["briefing"]["decisions"]
    ]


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
