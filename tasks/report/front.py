"""A run's whole report: a view for the committee, one for each analysis, and one for the auditor.

The style sheet shows one view at a time, by the address's anchor, so the page needs no script.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from ...schemas.months import OBSERVATION_MONTHS, month_name, month_number
from ...schemas.text import Language, Text
from ..runtime.handover import Note
from ..runtime.stage import Analysis
from . import lineage
from .briefing import VERDICTS, verdict
from .changes import causes, figure_text, moved
from .committee import first_screen
from .markup import Content, classes, tag
from .outcome import Drawn, Manifest, ending, failures, notes, reasons, reported, words
from .page import document
from .renderer import Renderer
from .segments import Segments
from .signs import note_list, sign

_TITLE = Text("Credit risk in {month}", "Risco de crédito em {month}")
_FACTS = Text(
    "History from {first}. Cut-off {cutoff}. Observation period {start} to {end}{pending}. Run "
    "{run}, published "
    "{time} UTC.",
    "Histórico desde {first}. Data de corte {cutoff}. Período de observação de {start} a "
    "{end}{pending}. Execução {run}, "
    "publicada em {time} UTC.",
)
_PENDING = Text(", with data up to {last} only", ", com dados só até {last}")
_FAILED = Text(
    "This run failed, and lacks the results of: {analyses}. Mend the cause, then run "
    "creditflow rerun.",
    "Esta execução falhou, e faltam-lhe os resultados de: {analyses}. Corrija a causa e "
    "execute creditflow rerun.",
)
_OUTPUTS = Text(
    "part of this report or of the workbook", "parte deste relatório ou do livro de Excel"
)
_SKIPPED = Text("Skipped. {reason}", "Omitido. {reason}")
_IN_PART = Text("Skipped in part. {reason}", "Omitido em parte. {reason}")
_SUMMARY, _FINDINGS = Text("Summary", "Resumo"), Text("All findings", "Todas as conclusões")
_MOVED = Text("What moved", "O que mudou")
_SOURCE = Text("Method and source", "Método e fonte")
_SINCE = Text("Changed since run {run}", "Alterações desde a execução {run}")
_FIRST = Text(
    "There is no earlier run of this cut-off or of one before it.",
    "Não há execução anterior com esta data de corte ou com uma mais antiga.",
)
_NOTHING = Text("Nothing.", "Nada.")
_NOTES = Text("Notes ({count})", "Notas ({count})")
_MOST_FIGURES = 6


@dataclass(frozen=True)
class _View:
    """`name` is the anchor, and never a user's text. `mark` goes beside it in the navigation."""

    name: str
    title: Text
    content: Content
    mark: Content = None
    headings: Sequence[tuple[str, str]] = ()
    by_segment: bool = False


def whole_report(
    analyses: Sequence[Analysis], manifest: Manifest, previous: Manifest | None, drawn: Drawn
) -> str:
    language, book = manifest["settings"]["language"], manifest["settings"]["title"]
    title = f"{book}: " * bool(book) + _TITLE.format(month=manifest["last_month"]).say(language)
    shown, segments = reported(manifest, analyses), Segments(drawn["segments"])
    # The provision is what most readers come for.
    shown.sort(key=lambda each: each.name not in ("ecl", "close"))
    opening = [
        tag("header", tag("h1", title), tag("p", _facts(manifest).say(language), class_="facts")),
        _failure_banner(analyses, manifest, language),
        first_screen(analyses, manifest["briefing"], language),
    ]
    movers = [Markup(part["movers"]) for part in reversed(drawn["sections"].values())]
    audit = Renderer(language).render(lineage.lineage(manifest))
    views = [
        _View("summary", _SUMMARY, opening),
        _View("findings", _FINDINGS, _findings(shown, manifest, drawn, language)),
        _View("moved", _MOVED, [movers, _changes(analyses, manifest, previous)], by_segment=True),
        *(_analysis(manifest, each, drawn, language) for each in shown),
        _View("lineage", lineage.TITLE, audit),
    ]
    sections = [
        tag(
            "section",
            tag("h1", view.title.say(language)) if view is not views[0] else None,
            view.content,
            id=view.name,
            class_=classes("view", "split" * view.by_segment),
        )
        for view in views
    ]
    body = [_navigation(views, segments, language), tag("main", sections)]
    return document(title, body, language, "".join(map(_highlight, views)) + segments.style())


def _navigation(views: Sequence[_View], segments: Segments, language: Language) -> Markup:
    items = [
        tag(
            "li",
            tag("a", tag("span", view.title.say(language)), view.mark, href=f"#{view.name}"),
            tag("ul", [tag("li", tag("a", said, href=f"#{x}")) for x, said in view.headings])
            if view.headings
            else None,
            id=f"to-{view.name}",
        )
        for view in views
    ]
    return tag("nav", tag("ul", items), segments.chooser(language))


def _highlight(view: _View) -> str:
    shown = f"body:has(#{view.name}:target,#{view.name} :target)"
    return f"{shown} #to-{view.name}{{--here:block;--lit:#fff;font-weight:600}}"


def _facts(manifest: Manifest) -> Text:
    cutoff = month_number(manifest["cutoff"])
    end, last = month_name(cutoff + OBSERVATION_MONTHS), manifest["last_month"]
    return _FACTS.format(
        first=manifest["first_month"],
        cutoff=manifest["cutoff"],
        start=month_name(cutoff + 1),
        end=end,
        pending=_PENDING.format(last=last) if last < end else "",
        run=manifest["run_id"],
        time=manifest["published_at"][:16].replace("T", " "),
    )


def _failure_banner(
    analyses: Sequence[Analysis], manifest: Manifest, language: Language
) -> Content:
    titles = {analysis.name: analysis.title for analysis in analyses}
    names = [
        titles.get(stage["analysis"], _OUTPUTS).say(language)
        for stage in manifest["stages"]
        if stage["state"] in ("failed", "blocked")
    ]
    text = _FAILED.format(analyses=", ".join(dict.fromkeys(names))).say(language)
    return tag("p", text, class_="failed") if names else None


def _found(manifest: Manifest, analysis: Analysis, drawn: Drawn) -> list[Note]:
    fault = drawn["faults"].get(analysis.name)
    skipped = _SKIPPED if ending(manifest, analysis) == "skipped" else _IN_PART
    return [
        *failures(manifest, analysis),
        *([Note("action", words(fault))] if fault else []),
        *(Note("action", reason) for reason in reasons(manifest, analysis, "blocked")),
        *notes(manifest, analysis),
        *(Note("info", skipped.format(reason=reason)) for reason in reasons(manifest, analysis)),
    ]


def _findings(
    analyses: Sequence[Analysis], manifest: Manifest, drawn: Drawn, language: Language
) -> Content:
    own = {note for each in analyses for note in failures(manifest, each)}
    parts: list[Content] = [note_list([x for x in failures(manifest) if x not in own], language)]
    for analysis in analyses:
        found = _found(manifest, analysis, drawn)
        if ending(manifest, analysis) != "skipped":
            found = [note for note in found if note.level != "info"]
        if found:
            link = tag("a", analysis.title.say(language), href=f"#{analysis.name}")
            parts += [tag("h2", link), note_list(found, language)]
    return parts


def _changes(
    analyses: Sequence[Analysis], manifest: Manifest, previous: Manifest | None
) -> Content:
    language = manifest["settings"]["language"]
    if previous is None:
        return tag("p", _FIRST.say(language))
    found = " ".join(cause.say(language) for cause in causes(analyses, manifest, previous))
    grid = moved(manifest, previous, language)
    return [
        tag("h2", _SINCE.format(run=previous["run_id"]).say(language)),
        tag("p", found or ("" if grid.rows else _NOTHING.say(language))),
        Renderer(language).render([grid] if grid.rows else []),
    ]


def _analysis(manifest: Manifest, analysis: Analysis, drawn: Drawn, language: Language) -> _View:
    name, found = analysis.name, _found(manifest, analysis, drawn)
    how, own = verdict(manifest, analysis), drawn["sections"].get(name)
    mark = None if how == "untested" else sign(VERDICTS[how], language)
    if not own:
        return _View(name, analysis.title, note_list(found, language), mark)
    figures = [
        tag("div", tag("dt", x["label"][language]), tag("dd", figure_text(x, language)))
        for x in own["figures"][:_MOST_FIGURES]
    ]
    asides = [note for note in found if note.level == "info"]
    summary = tag("summary", _NOTES.format(count=len(asides)).say(language))
    content = [
        tag("dl", figures) if figures else None,
        note_list([note for note in found if note.level != "info"], language),
        tag("details", summary, note_list(asides, language)) if asides else None,
        Markup(own["body"]),
        tag("h2", _SOURCE.say(language), id=f"{name}-source"),
        tag("p", own["method"], class_="method"),
        Renderer(language).render(lineage.of_analysis(manifest, analysis)),
    ]
    headings = [(f"{name}-{at}", said) for at, said in enumerate(own["headings"])]
    headings.append((f"{name}-source", _SOURCE.say(language)))
    return _View(name, analysis.title, content, mark, headings, own["by_segment"])
