"""A first load's spells, built on the cluster for a range of keys at a time.

That warehouse is still a draft, so it can be committed and shown to the workers before it is whole.
"""

import glob
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.settings import EngineSettings
from ..warehouse.cluster import of_workers, shared_folder, submitted
from ..warehouse.connection import connect
from ..warehouse.instances import let_go, release_blocks
from ..warehouse.parts import Stored, own_folder
from ..warehouse.session import execute, export, lent, take_in
from ..warehouse.spells import BEFORE_ANY_MONTH
from ..warehouse.upkeep import KEYS_AT_A_TIME, Totals, Upkeep, kept_up
from .checks import Renamed, renamed_ids

_SPELLS = "open_spells", "closed_spells"


@dataclass
class SpellsOnWorkers:
    """A `Builder`. The workers keep `turnover`, and leave what it shows in `renamed`."""

    draft: Path
    workspace: Path
    engine: EngineSettings
    renamed: list[Renamed] = field(default_factory=list)

    def __call__(self, upkeep: Upkeep, months: Sequence[int]) -> Totals:
        connection, count = upkeep.connection, self.engine.shards
        [(keys,)] = connection.execute("select count(*) from ids").fetchall()
        totals: Totals = {month: Counter() for month in months}
        with let_go(connection, self.draft):
            parts = -(-keys // (count * KEYS_AT_A_TIME)) * count
            [cuts] = self._each("ranges of keys", _cuts, [(parts,)])
            ranges = [range(*ends) for ends in pairwise(sorted({0, *cuts, keys + 1}))]
            built = self._each("spells", _build, [(upkeep.rules, own, months) for own in ranges])
            for _, part in built:
                for month, counts in part.items():
                    totals[month].update(counts)
            moves = [own / "turnover" for own, _ in built]
            lost = [(month, totals[month]["vanished"]) for month in months]
            lost = [pair for pair in lost if pair[1]]
            calls = [(moves, lost[at::count]) for at in range(min(count, len(lost)))]
            self.renamed = sorted(x for xs in self._each("renamed", _renamed, calls) for x in xs)
        for own, _ in built:
            for table in _SPELLS:
                take_in(connection, table, own / table)
            release_blocks(connection, self.engine)
        return totals

    def _each(self, label: str, work: Callable[..., Any], calls: Sequence[Any]) -> list[Any]:
        folder = shared_folder(self.workspace, self.engine)
        common = Stored(self.draft), of_workers(self.engine), folder / "tables"
        return list(submitted(self.engine, folder, label, work, [(*common, *x) for x in calls]))


def _cuts(warehouse: Stored, engine: EngineSettings, folder: Path, parts: int) -> list[int]:
    """The keys that divide the records evenly."""
    with connect(warehouse.path, engine, workspace=own_folder(folder)) as connection:
        shares = [at / parts for at in range(parts)]
        [(cuts,)] = execute(connection, "sql/warehouse/key_cuts.sql", shares=shares)
    return (cuts or [])[1:]


def _build(
    warehouse: Stored,
    engine: EngineSettings,
    folder: Path,
    rules: Mapping[str, Any],
    keys: range,
    months: Sequence[int],
) -> tuple[Path, Totals]:
    own = own_folder(folder)
    with connect(warehouse.path, engine, workspace=own) as connection:
        execute(connection, "sql/warehouse/own_spells.sql")
        with kept_up(connection, rules) as upkeep:
            totals = upkeep.follow(keys, BEFORE_ANY_MONTH, months)
        for table in (*_SPELLS, "turnover"):
            export(connection, table, own / table)
    return own, totals


def _renamed(
    warehouse: Stored,
    engine: EngineSettings,
    folder: Path,
    moves: Sequence[Path],
    vanished: Sequence[tuple[int, int]],
) -> list[Renamed]:
    months = pl.DataFrame(vanished, ["month", "vanished"], orient="row")
    with (
        connect(warehouse.path, engine, workspace=own_folder(folder)) as connection,
        lent(connection, {"counted": months}),
    ):
        execute(
            connection, "sql/ingest/own_turnover.sql", files=[glob.escape(str(x)) for x in moves]
        )
        return renamed_ids(connection, vanished[0][0])
