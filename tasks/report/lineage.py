"""What an auditor needs to make the same numbers again."""

from ...schemas.text import Text
from ..runtime.stage import Analysis
from .blocks import Block, Cell, Fold, Format, Grid, Paragraph, Words
from .changes import flat_settings, is_file, setting_text
from .outcome import Manifest, stages_of

TITLE = Text("Lineage", "Rastreabilidade")
_OPENING = Text(
    "The same inputs, settings, seed and versions give the same tables. Hashes are SHA-256; "
    "manifest.json, beside this report, also holds every setting and the hash of every table.",
    "Os mesmos dados, definições, semente e versões dão as mesmas tabelas. Os resumos são SHA-256; "
    "o ficheiro manifest.json, junto a este relatório, tem ainda todas as definições e o resumo de "
    "cada tabela.",
)
_STATES = {
    "computed": Text("computed", "calculada"),
    "reused": Text("reused", "reutilizada"),
    "skipped": Text("skipped", "omitida"),
    "failed": Text("failed", "com falha"),
    "blocked": Text("blocked", "bloqueada"),
}
_STAGE = Text("Step", "Etapa")
_FOLDED_FROM = 12


def lineage(manifest: Manifest) -> list[Block]:
    inputs = _inputs(manifest)
    title = Text("Input files: {count}", "Ficheiros de entrada: {count}").format(
        count=len(inputs.rows)
    )
    stages: list[list[Cell]] = [
        [stage["name"], _STATES[stage["state"]], round(stage["seconds"])]
        for stage in manifest["stages"]
    ]
    columns: list[tuple[Words, Format]] = [
        (_STAGE, "code"),
        (Text("Result", "Resultado"), "text"),
        (Text("Seconds", "Segundos"), "number"),
    ]
    return [
        Paragraph(_OPENING),
        Fold(title, [inputs], open=len(inputs.rows) < _FOLDED_FROM),
        Fold(Text("Steps of the run", "Etapas da execução"), [Grid("", columns, stages)]),
        _versions(manifest),
    ]


def of_analysis(manifest: Manifest, analysis: Analysis) -> list[Block]:
    """The tables that it published, with the step that made each, and the settings that it read."""
    stages, known = stages_of(manifest, analysis), flat_settings(manifest["settings"])
    tables = [
        [name, stage["name"], _STATES[stage["state"]], manifest["tables"][name]]
        for stage in stages
        for name in stage["tables"]
    ]
    read = {*analysis.settings, *(path for stage in stages for path in stage["settings"])}
    paths = {name: name.lstrip("[").replace("] ", ".") for name in known}
    values = [
        [name, setting_text(value)]
        for name, value in known.items()
        if value not in (None, [], {}) and read & {paths[name], paths[name].split(".")[0]}
    ]
    columns: list[tuple[Words, Format]] = [
        (Text("Table", "Tabela"), "code"),
        (_STAGE, "code"),
        (Text("Result", "Resultado"), "text"),
        ("SHA-256", "code"),
    ]
    where = Text(
        "Tables, in report.xlsx and under tables/", "Tabelas, em report.xlsx e na pasta tables/"
    )
    settings: list[tuple[Words, Format]] = [
        (Text("Setting", "Definição"), "code"),
        (Text("Value", "Valor"), "code"),
    ]
    return [
        Fold(where, [Grid("", columns, tables)]),
        Fold(Text("Settings used", "Definições usadas"), [Grid("", settings, values)]),
    ]


def _inputs(manifest: Manifest) -> Grid:
    rows: list[list[Cell]] = [
        [
            load["file"],
            " – ".join(dict.fromkeys([load["months"][0], load["months"][-1]])),
            load["rows"],
            load["sha256"],
        ]
        for load in manifest["inputs"]
    ]
    rows += [
        [value["file"], name, None, value["sha256"]]
        for name, value in flat_settings(manifest["settings"]).items()
        if is_file(value)
    ]
    columns: list[tuple[Words, Format]] = [
        (Text("File", "Ficheiro"), "text"),
        (Text("Months, or setting", "Meses, ou definição"), "month"),
        (Text("Rows", "Linhas"), "count"),
        ("SHA-256", "code"),
    ]
    return Grid("", columns, rows)


def _versions(manifest: Manifest) -> Grid:
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    rows: list[list[Cell]] = [
        [Text("Run", "Execução"), manifest["run_id"]],
        [Text("Seed", "Semente"), str(manifest["seed"])],
        [Text("Settings", "Definições"), manifest["settings_sha256"]],
        [Text("Code", "Código"), manifest["code_version"]],
        [Text("Versions", "Versões"), versions],
        [Text("Format", "Formato"), str(manifest["format_version"])],
    ]
    return Grid("", [(Text("Item", "Elemento"), "month"), (Text("Value", "Valor"), "code")], rows)
