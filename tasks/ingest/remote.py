"""Reading files on the cluster. A worker gives a file keys of its own, which are then exchanged."""

import uuid
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..reading.sifting import Body
from ..runtime.hashes import unreadable
from ..warehouse.cluster import shared_folder, submitted
from ..warehouse.parts import Stored
from ..warehouse.records import NAMED
from ..warehouse.session import Connection
from .deliveries import Delivery
from .extract import Staged, stage_file
from .keys import Keys

_IDS_AT_A_TIME = 250_000


@dataclass(frozen=True)
class Read:
    """A file's tables, whose keys are places among its `ids` and in `names`, from 1.

    `files` hold the ids in order.
    """

    tables: list[Staged]
    ids: int
    files: list[Path]
    names: list[str]

    def under(self, keys: Keys, connection: Connection) -> list[Staged]:
        """The tables with the warehouse's keys. New ids are stored as they come."""
        found = np.zeros(1 + self.ids, np.int32)
        for place, path in enumerate(self.files):
            some = pl.read_parquet(path, glob=False)["id"]
            found[1 + place * _IDS_AT_A_TIME :][: len(some)] = keys.ids.add(some)
            if sum(map(len, keys.ids.new)) >= _IDS_AT_A_TIME:
                keys.store_ids(connection)
            path.unlink()
        names = pl.Series([0, *map(keys.of_name, self.names)], dtype=pl.Int32)
        known = dict.fromkeys(("operation_id", "obligor_id"), pl.Series(found))
        known |= dict.fromkeys((*NAMED, "state_code", "closing_code"), names)
        for table in self.tables:
            # Its samples still have the file's own keys.
            table.reading.keys = Keys(zip(self.names, range(1, len(self.names) + 1), strict=True))
            for path in table.parts:
                rows = pl.read_parquet(path, glob=False)
                rows = rows.with_columns(
                    known[x].gather(rows[x]).alias(x) for x in known if x in rows.columns
                )
                path.unlink()
                if len(table.parts) > 1:
                    rows.write_parquet(path, compression="lz4")
                else:
                    table.frames, table.parts = [rows], []
        return self.tables


def read_on_workers(
    workspace: Path, settings: Settings, deliveries: Sequence[Delivery]
) -> Generator[Read | None]:
    """None stands for a file with a fault, which is read again here to say where that is."""
    for path in (delivery.path for delivery in deliveries):
        with unreadable(path):
            path.open("rb").close()
    folder = shared_folder(workspace, settings.engine)
    calls = [(Stored(x.path), x.name, settings, folder / "tables") for x in deliveries]
    return submitted(settings.engine, folder, "reading", _read, calls)


def _read(file: Stored, name: str, settings: Settings, folder: Path) -> Read | None:
    (scratch := folder / uuid.uuid4().hex).mkdir(parents=True)
    try:
        tables = stage_file(file.path, name, settings, keys := Keys(), scratch, scratch)
    except InputError:
        return None
    for table in tables:
        if table.frames:
            table.spill()
        # The open file and the table of ids stay behind.
        body = Body(replace(table.cells, read=iter), [0])  # pyright: ignore[reportArgumentType]
        table.reading = replace(table.reading, body=body, keys=None)
    ids = pl.concat([pl.Series(dtype=pl.String), *keys.ids.new]).to_frame("id")
    files = []
    for some in ids.iter_slices(_IDS_AT_A_TIME):
        files.append(scratch / f"ids {len(files)}.parquet")
        some.write_parquet(files[-1], compression="lz4")
    return Read(tables, len(ids), files, list(keys.names))
