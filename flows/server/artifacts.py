"""What the Prefect UI shows of a run: its verdicts, its data quality and where its report is."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from prefect import runtime
from prefect.artifacts import create_markdown_artifact

from ...schemas.text import printable
from ...tasks.runtime.progress import log
from ...tasks.runtime.published import PublishedRun
from ...tasks.runtime.workspace import private_folder
from ..summary import decisions, findings, headlines, verdict_rows
from .address import read_address
from .lifecycle import own_server_is_gone


def create_artifacts(run: PublishedRun, quality: Sequence[Mapping[str, Any]]) -> None:
    if own_server_is_gone(workspace := run.folder.parents[2]):
        return
    found = "".join(
        f"### {title}\n\n" + "".join(f"- {literal(text)}\n" for text in texts) + "\n"
        for title, texts in findings(run)
    )
    brief = "".join(f"- {literal(line)}\n" for line in headlines(run)) + "\n"
    brief += "".join(f"1. {literal(what)} {literal(then)}\n" for what, then in decisions(run))
    rules = ["month", "rule", "count", "description"]
    state, attempt = run.manifest["state"], runtime.flow_run.run_count
    # The workspace's own server shows the reports. The bank's does not.
    own = read_address(private_folder(workspace, "prefect"))
    link = f"[Open the report](/reports/{run.cutoff}/{run.id}/{run.report.name}). " * bool(own)
    description = f"Run {run.number} {state}{f', attempt {attempt}' * (attempt > 1)}: {run.month}"
    pages = {
        "verdicts": f"{_table(*verdict_rows(run))}\n\n{found}",
        "data-quality": _table(rules, [[row[key] for key in rules] for row in quality]),
        "report": f"Run {run.id} {state}. {link}\n\n{brief}\nIt lies at {literal(run.report)}",
    }
    for key, page in pages.items():
        try:
            create_markdown_artifact(page, key=key, description=description)
        except Exception as error:
            # The run is published by now, and must not be called failed for want of a copy.
            log.warning("The artifact %s did not reach the Prefect server: %s", key, error)
            return


def literal(value: object) -> str:
    """Text in Markdown, with every sign that could make markup or a link as a character code."""
    text = "" if value is None else printable(str(value))
    return re.sub(r"[^\w ,;%]|_|(?<=ww)w", lambda sign: f"&#{ord(sign[0])};", text)


def _table(headers: Sequence[str], rows: Sequence[Iterable[Any]]) -> str:
    if not rows:
        return "Nothing to show."
    lines = [headers, ["---"] * len(headers), *(map(literal, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
