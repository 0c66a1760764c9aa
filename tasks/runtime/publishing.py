"""Publishing a run: its tables, manifest and report appear together or not at all."""

import datetime as dt
import hashlib
import json
import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...schemas.errors import WorkspaceError
from ...schemas.months import month_name
from ..report.briefing import briefing
from ..report.front import whole_report
from ..report.stages import read_drawn, report
from .closes import booked, opening_close
from .declared import OF_THE_RESULTS, fingerprint, narrowed
from .handover import Run
from .hashes import content_hash
from .published import MANIFEST, REPORT, TABLES, PublishedRun, published_runs
from .stage import Analysis, Stage
from .store import Result
from .versions import code_version, package_versions
from .workspace import FORMAT_VERSION, RUNS, staged

_MONTHS_OF_TREND = 24


def publish(
    run: Run, analyses: Sequence[Analysis], done: Mapping[Stage, Result], facts: Mapping[str, Any]
) -> PublishedRun:
    """`facts` are what only the flow knows, and go into the manifest as they are."""
    earlier = published_runs(run.workspace)
    now = dt.datetime.now(dt.UTC)
    run_id = f"{earlier[-1].number + 1 if earlier else 1:04d}-{now:%Y%m%dT%H%M%SZ}"
    target = run.workspace / RUNS / month_name(run.cutoff) / run_id
    drawn = read_drawn(done[report])
    opening = opening_close(run.workspace, month_name(run.book.last_month))
    with staged(run.workspace, target) as draft:
        manifest = {
            "format_version": FORMAT_VERSION,
            "run_id": run_id,
            "published_at": f"{now:%Y-%m-%dT%H:%M:%SZ}",
            "state": "failed" if any(r.outcome == "failed" for r in done.values()) else "completed",
            **_lineage(run),
            **facts,
            "opened_from": opening and opening.run_id,
            "stages": [_stage_entry(stage, result) for stage, result in done.items()],
            **_copy_files(list(done.values()), draft),
            "figures": {name: part["figures"] for name, part in drawn["sections"].items()},
            "verdicts": drawn["verdicts"],
        }
        trend = _provisions_before(run, earlier)
        manifest["briefing"] = briefing(analyses, manifest, drawn["facts"], trend)
        page = whole_report(analyses, manifest, _previous(earlier, manifest["cutoff"]), drawn)
        (draft / REPORT).write_text(page, encoding="utf-8", newline="\n")
        manifest["files"][REPORT] = content_hash(draft / REPORT)
        text = json.dumps(manifest, indent=1, ensure_ascii=False)
        (draft / MANIFEST).write_text(text, encoding="utf-8", newline="\n")
    return PublishedRun(target)


def _lineage(run: Run) -> dict[str, Any]:
    last, contents = run.book.last_month, run.book.contents
    settings = fingerprint(narrowed(run.settings, OF_THE_RESULTS), run.workspace)
    return {
        "cutoff": month_name(run.cutoff),
        "first_month": month_name(run.book.first_month),
        "last_month": month_name(last),
        "seed": run.settings.seed,
        "code_version": code_version(),
        "versions": package_versions(),
        "settings_sha256": hashlib.sha256(json.dumps(settings).encode()).hexdigest(),
        "settings": settings,
        "inputs": [
            load | {"months": [month_name(month) for month in months]}
            for load in contents.loads
            if (months := [month for month in load["months"] if month <= last])
        ],
        "months": contents.digests(last),
    }


def _stage_entry(stage: Stage, result: Result) -> dict[str, Any]:
    return {
        "name": stage.name,
        "analysis": stage.analysis.name,
        "state": result.outcome,
        "seconds": round(result.seconds, 3),
        "reason": result.reason and vars(result.reason),
        "notes": [{"level": x.level, **vars(x.text), **x.details()} for x in result.notes],
        "settings": list(stage.settings),
        "tables": [Path(name).stem for name in result.published if name.endswith(".parquet")],
    }


def _copy_files(results: Sequence[Result], draft: Path) -> dict[str, dict[str, str]]:
    (draft / TABLES).mkdir()
    hashes: dict[str, dict[str, str]] = {"tables": {}, "files": {}}
    sources, targets = [], []
    for result in results:
        for name in result.published:
            sources.append(result.path(name))
            if name.endswith(".parquet"):
                targets.append(draft / TABLES / name)
                hashes["tables"][name.removesuffix(".parquet")] = result.hashes[name]
            else:
                targets.append(draft / name)
                hashes["files"][name] = result.hashes[name]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shutil.copyfile, sources, targets))
    return hashes


def _provisions_before(run: Run, earlier: Sequence[PublishedRun]) -> dict[str, float]:
    """Two years' provisions: each month's booked one, or else that of its cut-off's newest run."""
    first, last = (month_name(run.book.last_month - back) for back in (_MONTHS_OF_TREND, 1))
    oldest, found = month_name(run.cutoff - _MONTHS_OF_TREND), {}
    for each in {x.cutoff: x for x in earlier if x.cutoff >= oldest}.values():
        with suppress(WorkspaceError, LookupError):
            found[each.month] = each.manifest["figures"]["ecl"][0]["value"]
    found |= {month: entry.provision for month, entry in booked(run.workspace).items()}
    return {month: x for month, x in found.items() if first <= month <= last and x is not None}


def _previous(earlier: Sequence[PublishedRun], cutoff: str) -> dict[str, Any] | None:
    """The run to compare with: the newest of this cut-off, or of the nearest one before it."""
    before = [run for run in earlier if run.cutoff <= cutoff]
    for run in sorted(before, key=lambda run: (run.cutoff, run.number), reverse=True):
        try:
            return run.manifest
        except WorkspaceError:
            # One damaged run must not keep every later one from being published.
            continue
    return None
