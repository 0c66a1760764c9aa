"""What changed between two runs, from their manifests."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...schemas.months import month_number, month_ranges
from ...schemas.settings.template import toml_value
from ...schemas.text import Language, Text, joined
from ..runtime.stage import Analysis
from .blocks import Cell, Grid
from .formats import shown
from .outcome import Manifest, ending, words

_CUTOFF = Text("The cut-off moved on from {before}.", "A data de corte avançou de {before}.")
_NEW = Text("New months: {months}.", "Meses novos: {months}.")
_RESTATED = Text("Restated months: {months}.", "Meses reexpressos: {months}.")
_SETTINGS = Text("Settings or their files: {names}.", "Definições ou os seus ficheiros: {names}.")
_CODE = Text("The program or its libraries changed.", "O programa ou as suas bibliotecas mudaram.")
_ENDING = Text("{analysis}: {before} then, {now} now.", "{analysis}: antes {before}, agora {now}.")
ENDINGS = {
    "done": Text("done", "concluída"),
    "skipped": Text("skipped", "omitida"),
    "failed": Text("failed", "com falha"),
}


def flat_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Each setting by its name in messages: `seed`, `[curves] alpha`."""
    flat = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= {f"[{name}] {key}": item for key, item in value.items()}
        else:
            flat[name] = value
    return flat


def is_file(value: Any) -> bool:
    return isinstance(value, Mapping) and value.keys() == {"file", "sha256"}


def setting_text(value: Any) -> str:
    return value["file"] if is_file(value) else toml_value(value)


def causes(analyses: Sequence[Analysis], now: Manifest, before: Manifest) -> Iterator[Text]:
    """What differs in the inputs, the settings, the program and the analyses that ran."""
    if now["cutoff"] != before["cutoff"]:
        yield _CUTOFF.format(before=before["cutoff"])
    held = before["months"]
    new = [month for month in now["months"] if month not in held]
    restated = [
        month for month, digest in now["months"].items() if held.get(month, digest) != digest
    ]
    for wording, months in ((_NEW, new), (_RESTATED, restated)):
        if months:
            ranges = month_ranges([month_number(month) for month in months])
            yield wording.format(months=Text(ranges, ranges.replace(" to ", " a ")))
    old = flat_settings(before["settings"])
    if names := [
        key for key, value in flat_settings(now["settings"]).items() if old.get(key, value) != value
    ]:
        yield _SETTINGS.format(names=joined(names))
    if now["code_version"] != before["code_version"]:
        yield _CODE
    for analysis in analyses:
        if (then := ending(before, analysis)) != ending(now, analysis):
            yield _ENDING.format(
                analysis=analysis.title, before=ENDINGS[then], now=ENDINGS[ending(now, analysis)]
            )


def moved(now: Manifest, before: Manifest, language: Language) -> Grid:
    """The headline figures that read differently."""
    rows: list[list[Cell]] = []
    for name, figures in now["figures"].items():
        earlier = {figure["label"]["en"]: figure for figure in before["figures"].get(name, [])}
        for figure in figures:
            if old := earlier.get(figure["label"]["en"]):
                then, today = (figure_text(each, language) for each in (old, figure))
                if then != today:
                    rows.append([words(figure["label"]), then, today])
    return Grid(
        "",
        [("", "text"), (Text("Then", "Antes"), "number"), (Text("Now", "Agora"), "number")],
        rows,
    )


def figure_text(figure: Mapping[str, Any], language: Language) -> str:
    value = figure["value"]
    return (
        value[language] if isinstance(value, Mapping) else shown(value, figure["format"], language)
    )
