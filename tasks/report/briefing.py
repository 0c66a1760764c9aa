"""What a risk committee needs of a run, as plain data for the first screen and the console.

Sections supply it as `facts`: `provision` (its `coverage`, its `amounts` by segment and stage, and
the parts that it `rests_on`), `change` (the waterfall), and the `book` with its `arrears` by month.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...schemas.text import Text
from ..runtime.handover import Note, Stake
from ..runtime.stage import Analysis
from .blocks import Badge
from .outcome import Manifest, ending, failures, notes

Briefing = Mapping[str, Any]

MOST_DECISIONS = 5
VERDICTS = {
    "failed": Badge(Text("Failed to run", "Falhou"), "bad"),
    "action": Badge(Text("Needs action", "Requer ação"), "bad"),
    "in part": Badge(Text("Held in part", "Válido em parte"), "warning"),
    "inconclusive": Badge(Text("Too little data", "Poucos dados"), "neutral"),
    "held": Badge(Text("Held", "Válido"), "good"),
    "untested": Badge(Text("Not tested", "Não testado"), "neutral"),
    "skipped": Badge(Text("Not run", "Não executado"), "neutral"),
}
_RERUN = Text(
    "Mend the cause, then run creditflow rerun.", "Corrija a causa e execute creditflow rerun."
)
_READ = Text("Read its section.", "Leia a sua secção.")
_NOTHING_TO_PROVIDE = {"coverage": None, "amounts": [], "rests_on": []}


def briefing(
    analyses: Sequence[Analysis],
    manifest: Manifest,
    facts: Mapping[str, Any],
    earlier: Mapping[str, float],
) -> Briefing:
    """`earlier` is the provision of each earlier month that has one."""
    provision = facts.get("provision", _NOTHING_TO_PROVIDE)
    stages = [
        [sum(row[at] for row in provision["amounts"] if row[1] == stage) for at in (2, 3)]
        for stage in (1, 2, 3)
    ]
    total = sum(loss for _, loss in stages) if provision["amounts"] else None
    change = facts.get("change")
    trend = {**earlier, **({change["month"]: change["steps"][0][1]} if change else {})}
    decisions = _ranked(list(_decisions(analyses, manifest, provision)))
    return {
        "provision": total,
        "exposure": sum(exposure for exposure, _ in stages),
        "coverage": provision["coverage"],
        "stages": stages,
        "change": change,
        "trend": [*sorted(trend.items()), (manifest["last_month"], total)] if total else [],
        "book": facts.get("book", {}),
        "arrears": facts.get("arrears", {}),
        "models": {each.name: verdict(manifest, each) for each in analyses if each.model},
        "decisions": decisions[:MOST_DECISIONS],
        "other_decisions": max(len(decisions) - MOST_DECISIONS, 0),
    }


def verdict(manifest: Manifest, analysis: Analysis) -> str:
    if (how := ending(manifest, analysis)) != "done":
        return how
    levels = {note.level for note in notes(manifest, analysis)}
    if "action" in levels:
        return "action"
    if "passed" in levels:
        return "in part" if "inconclusive" in levels else "held"
    return "inconclusive" if "inconclusive" in levels else "untested"


def _decisions(
    analyses: Sequence[Analysis], manifest: Manifest, provision: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    def decision(note: Note, analysis: Analysis | None, kind: str) -> dict[str, Any]:
        stake = note.stake or Stake(part=analysis and analysis.part)
        remedy = _RERUN if kind == "failed" else note.remedy or (analysis and analysis.remedy)
        return {
            "analysis": analysis and analysis.name,
            "kind": kind,
            "what": vars(note.text),
            "remedy": vars(remedy or _READ),
            **_money(stake, provision),
        }

    owners = {note: each for each in analyses for note in failures(manifest, each)}
    yield from (decision(note, owners.get(note), "failed") for note in failures(manifest))
    for analysis in analyses:
        for note in notes(manifest, analysis):
            # A doubt about a model is for its validators; one about the provision is not.
            doubt = note.level == "inconclusive" and analysis.name == "ecl"
            if not note.sums_up and (note.level == "action" or doubt):
                yield decision(note, analysis, note.level)


def _money(stake: Stake, provision: Mapping[str, Any]) -> dict[str, float | None]:
    if stake.part is None or not provision["amounts"]:
        return {"provision": stake.provision, "exposure": stake.exposure}
    rows = [
        (exposure, loss)
        for segment, stage, exposure, loss in provision["amounts"]
        if (stake.part == "whole" or stage < 3) and segment in (stake.segments or [segment])
    ]
    loss = sum(loss for _, loss in rows) if stake.part in provision["rests_on"] else 0
    return {"provision": loss, "exposure": sum(exposure for exposure, _ in rows)}


def _ranked(decisions: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Failures, then what can move the provision, by money. Each analysis has a turn in a round."""

    def money(item: dict[str, Any]) -> tuple[float, float]:
        return -(item["provision"] or 0), -(item["exposure"] or 0)

    turns, keyed = Counter[str | None](), []
    for item in sorted(decisions, key=lambda item: (item["kind"] == "inconclusive", money(item))):
        turns[item["analysis"]] += 1
        moves = bool(item["provision"]) or item["analysis"] == "ecl"
        keyed.append(((item["kind"] != "failed", not moves, turns[item["analysis"]]), item))
    return [item for _, item in sorted(keyed, key=lambda pair: pair[0])]


def money_words(decision: Mapping[str, Any]) -> Text:
    provision, exposure = decision["provision"], decision["exposure"]
    if provision:
        words = Text("{provision:,.0f} of provision", "{provision:,.0f} de imparidade")
    elif exposure and provision is None:
        words = Text("{exposure:,.0f} of exposure", "{exposure:,.0f} de exposição")
    elif exposure:
        words = Text(
            "No provision; {exposure:,.0f} of exposure",
            "Sem imparidade; {exposure:,.0f} de exposição",
        )
    else:
        words = Text("No provision", "Sem imparidade")
    return words.format(provision=provision, exposure=exposure)
