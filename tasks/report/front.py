"""A run's whole report: the first screen, each analysis's section, and the lineage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from markupsafe import Markup

from ...schemas.months import OBSERVATION_MONTHS, month_name, month_number
from ...schemas.text import Language, Text
from ..runtime.handover import Note
from ..runtime.stage import Analysis
from . import lineage
from .blocks import Cell, Fold, Grid
from .changes import ENDINGS, causes, figure_text, flat_settings, moved, setting_text
from .markup import Content, tag
from .outcome import Manifest, ending, failures, notes, reasons, reported, words
from .page import document, note_list, render, signed

Drawn = Mapping[str, Mapping[str, Any]]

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
    "This run failed, and lacks the results of: {analyses}. Mend the cause below, then run "
    "creditflow rerun.",
    "Esta execução falhou, e faltam-lhe os resultados de: {analyses}. Corrija a causa abaixo e "
    "execute creditflow rerun.",
)
_OUTPUTS = Text(
    "part of this report or of the workbook", "parte deste relatório ou do livro de Excel"
)
_SKIPPED = Text("Skipped. {reason}", "Omitido. {reason}")
_IN_PART = Text("Skipped in part. {reason}", "Omitido em parte. {reason}")
_MORE = Text("{count} more", "Mais {count}")
_INCONCLUSIVE = Text("Too little data to tell", "Dados insuficientes para concluir")
_NOTHING = Text("Nothing.", "Nada.")
_TONES = {"done": "good", "skipped": "neutral", "failed": "bad"}
_ON_FIRST_SCREEN = 6


def whole_report(
    analyses: Sequence[Analysis], manifest: Manifest, previous: Manifest | None, drawn: Drawn
) -> str:
    language, book = manifest["settings"]["language"], manifest["settings"]["title"]
    title = f"{book}: " * bool(book) + _TITLE.format(month=manifest["last_month"]).say(language)
    actions = [*failures(manifest), *notes(manifest, level="action")]
    unsure = notes(manifest, level="inconclusive")
    body = [
        tag("h1", title),
        tag("p", _facts(manifest).say(language), class_="facts"),
        _failure_banner(analyses, manifest, language),
        _contents(analyses, manifest, language),
        [Markup(part["lead"]) for part in drawn["sections"].values()],
        tag(
            "div",
            tag(
                "div",
                _panel(
                    Text("Needs action", "Requer ação"), _few(actions, language), language, actions
                ),
                _panel(_INCONCLUSIVE, _few(unsure, language), language) if unsure else None,
                class_="column",
            ),
            tag(
                "div",
                _panel(
                    Text("Passed", "Aprovado"),
                    _few(notes(manifest, level="passed"), language, _ON_FIRST_SCREEN),
                    language,
                ),
                _changes(analyses, manifest, previous, language),
                class_="column",
            ),
            class_="panels",
        ),
        [_section(manifest, each, drawn, language) for each in reported(manifest, analyses)],
        tag(
            "section",
            tag("h2", lineage.TITLE.say(language)),
            render(lineage.lineage(manifest), language),
            id="lineage",
        ),
    ]
    return document(title, body, language)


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


def _contents(analyses: Sequence[Analysis], manifest: Manifest, language: Language) -> Markup:
    items = []
    for analysis in reported(manifest, analyses):
        how = ending(manifest, analysis)
        link = tag("a", analysis.title.say(language), href=f"#{analysis.name}")
        items.append(
            signed([link, f" ({ENDINGS[how].say(language)})" * (how != "done")], _TONES[how])
        )
    items.append(tag("li", tag("a", lineage.TITLE.say(language), href="#lineage")))
    title = Text("What was run", "O que foi executado")
    return _panel(title, tag("nav", tag("ul", items)), language)


def _panel(title: Text, content: Content, language: Language, urgent: object = False) -> Markup:
    heading = tag("h2", title.say(language))
    return tag("div", heading, content, class_="panel urgent" if urgent else "panel")


def _few(found: Sequence[Note], language: Language, most: int = 2 * _ON_FIRST_SCREEN) -> Content:
    if not found:
        return tag("p", _NOTHING.say(language))
    shown, rest = found[:most], found[most:]
    more = tag("summary", _MORE.format(count=len(rest)).say(language))
    return [
        note_list(shown, language),
        tag("details", more, note_list(rest, language)) if rest else None,
    ]


def _changes(
    analyses: Sequence[Analysis], manifest: Manifest, previous: Manifest | None, language: Language
) -> Markup:
    if previous is None:
        title = Text("Changed since the last run", "Alterações desde a última execução")
        first = Text(
            "There is no earlier run of this cut-off or of one before it.",
            "Não há execução anterior com esta data de corte ou com uma mais antiga.",
        )
        return _panel(title, tag("p", first.say(language)), language)
    title = Text("Changed since run {run}", "Alterações desde a execução {run}")
    found = " ".join(cause.say(language) for cause in causes(analyses, manifest, previous))
    grid = moved(manifest, previous, language)
    shown, rest = grid.rows[:_ON_FIRST_SCREEN], grid.rows[_ON_FIRST_SCREEN:]
    blocks: list[Grid | Fold] = [replace(grid, rows=shown)] if shown else []
    if rest:
        blocks.append(Fold(_MORE.format(count=len(rest)), [replace(grid, rows=rest)]))
    content = [
        tag("p", found or ("" if blocks else _NOTHING.say(language))),
        render(blocks, language),
    ]
    return _panel(title.format(run=previous["run_id"]), content, language)


def _section(
    manifest: Manifest, analysis: Analysis, all_drawn: Drawn, language: Language
) -> Markup:
    drawn, fault = all_drawn["sections"].get(analysis.name), all_drawn["faults"].get(analysis.name)
    skipped = _SKIPPED if ending(manifest, analysis) == "skipped" else _IN_PART
    found = [
        *failures(manifest, analysis),
        *([Note("action", words(fault))] if fault else []),
        *(Note("action", reason) for reason in reasons(manifest, analysis, "blocked")),
        *notes(manifest, analysis),
        *(Note("info", skipped.format(reason=reason)) for reason in reasons(manifest, analysis)),
    ]
    parts: list[Content] = [tag("h2", analysis.title.say(language))]
    if drawn:
        figures = [
            tag(
                "div",
                tag("dt", words(f["label"]).say(language)),
                tag("dd", figure_text(f, language)),
            )
            for f in drawn["figures"][:_ON_FIRST_SCREEN]
        ]
        parts += [
            tag("p", drawn["method"], class_="method"),
            render([_settings_used(manifest, analysis)], language),
            tag("dl", figures) if figures else None,
            note_list(found, language),
            Markup(drawn["body"]),
        ]
    else:
        parts.append(note_list(found, language))
    return tag("section", parts, id=analysis.name, class_="full" if drawn else None)


def _settings_used(manifest: Manifest, analysis: Analysis) -> Fold:
    sections = {key: manifest["settings"][key] for key in analysis.settings}
    rows: list[list[Cell]] = [
        [key, setting_text(value)]
        for key, value in flat_settings(sections).items()
        if value not in (None, [], {})
    ]
    grid = Grid(
        "", [(Text("Setting", "Definição"), "month"), (Text("Value", "Valor"), "text")], rows
    )
    return Fold(Text("Settings used", "Definições usadas"), [grid])
