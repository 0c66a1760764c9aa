"""The report's last section: what an auditor needs to make the same numbers again."""

from ...schemas.text import Text
from .blocks import Block, Cell, Fold, Format, Grid, Paragraph, Words
from .changes import flat_settings, is_file
from .outcome import Manifest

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
_FOLDED_FROM = 12


def lineage(manifest: Manifest) -> list[Block]:
    inputs = _inputs(manifest)
    title = Text("Input files: {count}", "Ficheiros de entrada: {count}").format(
        count=len(inputs.rows)
    )
    stages: list[list[Cell]] = [
        [stage["name"], _STATES[stage["state"]], f"{stage['seconds']:.1f}"]
        for stage in manifest["stages"]
    ]
    columns: list[tuple[Words, Format]] = [
        (Text("Stage", "Etapa"), "text"),
        (Text("Result", "Resultado"), "text"),
        (Text("Seconds", "Segundos"), "number"),
    ]
    return [
        Paragraph(_OPENING),
        Fold(title, [inputs], open=len(inputs.rows) < _FOLDED_FROM),
        Fold(Text("Stages", "Etapas"), [Grid("", columns, stages)]),
        _versions(manifest),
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
        ("SHA-256", "text"),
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
    return Grid("", [(Text("Item", "Elemento"), "month"), (Text("Value", "Valor"), "text")], rows)
