"""A first load's spells, built on the cluster for a range of keys at a time.

That warehouse is still a draft, so it can be committed and shown to the workers before it is whole.
"""

import glob
import uuid
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...schemas.settings import EngineSettings
from .cluster import shared_folder, submitted
from .connection import connect
from .instances import let_go, literal
from .parts import Stored
from .session import execute
from .spells import BEFORE_ANY_MONTH
from .upkeep import Totals, Upkeep, kept_up

_TABLES = "open_spells", "closed_spells", "turnover"


def build_on_workers(
    draft: Path, workspace: Path, engine: EngineSettings, upkeep: Upkeep, months: Sequence[int]
) -> list[Totals]:
    connection, folder = upkeep.connection, shared_folder(workspace, engine)
    (target := folder / "tables" / uuid.uuid4().hex).mkdir(parents=True)
    shares = [at / engine.shards for at in range(engine.shards)]
    [(cuts,)] = execute(connection, "sql/warehouse/key_cuts.sql", shares=shares)
    [(keys,)] = connection.execute("select count(*) from ids").fetchall()
    ranges = [range(*ends) for ends in pairwise(sorted({0, *(cuts or [])[1:], keys + 1}))]
    calls = [(Stored(draft), engine, upkeep.rules, own, months, target) for own in ranges]
    with let_go(connection, draft):
        built = list(submitted(engine, folder, "spells", _build, calls))
    for own, _ in built:
        for table in _TABLES:
            rows = "read_parquet($file, hive_partitioning = false)"
            file = glob.escape(str(path := own / table))
            connection.execute(f"insert into {table} from {rows}", {"file": file})
            path.unlink()
    return [totals for _, totals in built]


def _build(
    warehouse: Stored,
    engine: EngineSettings,
    rules: Mapping[str, Any],
    keys: range,
    months: Sequence[int],
    folder: Path,
) -> tuple[Path, Totals]:
    (own := folder / uuid.uuid4().hex).mkdir()
    with connect(warehouse.path, engine, workspace=own) as connection:
        execute(connection, "sql/warehouse/own_spells.sql")
        with kept_up(connection, rules) as upkeep:
            totals = upkeep.follow(keys, BEFORE_ANY_MONTH, months)
        for table in _TABLES:
            file = literal(own / table)
            connection.execute(f"copy {table} to {file} (format parquet, compression lz4)")
    return own, totals
