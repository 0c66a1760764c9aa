"""Loading files as a user does, and reading back what was understood."""

import json
from pathlib import Path

from tests.books import make_workspace
from tests.commands import cli

HEADER = ["operation_id", "month", "state", "segment", "exposure"]
ROWS = [
    ["007", "2024-01", "performing", "Habitação", "125000.50"],
    ["7", "2024-01", "watch", "Consumo", "1234.00"],
    ["007", "2024-02", "performing", "Habitação", "124500.25"],
    ["7", "2024-02", "default", "Consumo", "1234.00"],
]
UNDERSTOOD = [dict(zip(HEADER, [*row[:4], float(row[4])], strict=True)) for row in ROWS]


def text(rows=ROWS, header=HEADER, delimiter=",", newline="\n"):
    return "".join(delimiter.join(row) + newline for row in [header, *rows] if row is not None)


def deliver(folder, content, name="loans.csv"):
    path = Path(folder) / "inbox" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def ingested(folder, content, name="loans.csv", settings=""):
    deliver(make_workspace(folder, settings=settings), content, name)
    return cli("ingest", "-w", folder)


def shown(folder, table="snapshots", *options):
    ended = cli("show", table, "--format", "json", "-w", folder, *options)
    assert ended.code == 0, ended.err
    return json.loads(ended.out)


def understood(folder, content, name="loans.csv", settings=""):
    ended = ingested(folder, content, name, settings)
    assert ended.code == 0, ended.err
    return shown(folder)


def refused(folder, content, name="loans.csv", settings=""):
    ended = ingested(folder, content, name, settings)
    assert ended.code == 1, ended.out
    assert not (Path(folder) / "warehouse.duckdb").exists()
    return ended.err


def column(folder, name, cells, settings="", delimiter=";"):
    """What one column's cells are read as, or the message that refuses them."""
    fixed = {"month": "2024-01", "state": "performing"}
    fixed.pop(name, None)
    rows = [[f"{i:03}", *fixed.values(), cell] for i, cell in enumerate(cells)]
    ended = ingested(
        folder, text(rows, ["operation_id", *fixed, name], delimiter), settings=settings
    )
    if ended.code:
        return ended.err
    return [row.get(name) for row in sorted(shown(folder), key=lambda row: row["operation_id"])]
