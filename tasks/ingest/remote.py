"""Reading files on the cluster. A worker gives a file keys of its own, which are then exchanged.

A worker writes only in a folder that it has just made, so any call can be repeated.
"""

import shutil
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import polars as pl

from ...schemas.errors import InputError
from ...schemas.settings import EngineSettings, Settings
from ..reading.sifting import Body
from ..runtime.hashes import content_hash, unreadable
from ..runtime.progress import Progress
from ..warehouse.cluster import of_workers, shared_folder, submitted
from ..warehouse.instances import release_blocks, started
from ..warehouse.parts import Stored, own_folder
from ..warehouse.records import NAMED
from ..warehouse.session import Connection, execute, export, lent, take_in
from .deliveries import Delivery, with_hash
from .extract import Staged, stage_file
from .keys import Keys
from .numbering import Listed, Listing, keys_of, listed, matched, numbered

T = TypeVar("T")
IDS_A_FILE = 2_000_000
# DuckDB gives each of a file's groups to one thread, and need not join those of its own size.
_ROW_GROUP = 122_880
_IDS = "ids.parquet"


@dataclass(frozen=True)
class Read:
    """A file's tables, whose keys are places among its `ids` and in `names`, from 1."""

    folder: Path
    tables: list[Staged]
    ids: Listed
    names: list[str]
    sha256: str


def read_on_workers(
    connection: Connection,
    keys: Keys,
    workspace: Path,
    settings: Settings,
    deliveries: Sequence[Delivery],
) -> Generator[tuple[Delivery, list[Staged]]]:
    """Each file with its tables, under the warehouse's keys. Its new ids are stored by then."""
    engine, shared = settings.engine, shared_folder(workspace, settings.engine)
    folder = own_folder(shared / "tables")

    def each(label: str, work: Callable[..., T], calls: Sequence[Any]) -> list[T]:
        return list(submitted(engine, shared, label, work, [(*call, folder) for call in calls]))

    files = _read_all(workspace, settings, deliveries, folder)
    known = [(path, engine.shards) for path in _export_ids(connection, folder)]
    lists = each("known ids", _list_known, known) + [file.ids for file in files]
    buckets = each("matching ids", matched, [(lists, x) for x in range(engine.shards)])
    [numbering] = each("numbering ids", numbered, [(buckets,)])
    calls = [
        (file, partial(keys_of, file.ids, at, buckets, numbering), [*map(keys.of_name, file.names)])
        for at, file in enumerate(files, len(known))
    ]
    exchanged = each("keys", partial(_exchange, of_workers(engine)), calls)
    with ThreadPoolExecutor(1) as beside:
        for used in (*(file.folder for file in files), *(x.folder for x in (*lists, *buckets))):
            beside.submit(shutil.rmtree, used, ignore_errors=True)
        for delivery, file, (tables, ids) in zip(deliveries, files, exchanged, strict=True):
            for path in ids:
                take_in(connection, "ids", path)
                if len(ids) > 1:
                    release_blocks(connection, engine)
            for table in tables:
                # Its samples still have the file's own keys.
                table.reading.keys = Keys((name, key) for key, name in enumerate(file.names, 1))
            yield with_hash(delivery, workspace, file.sha256), tables


def _read_all(
    workspace: Path, settings: Settings, deliveries: Sequence[Delivery], folder: Path
) -> list[Read]:
    """A file with a fault is read again here, so that its rejected rows reach the workspace."""
    for path in (delivery.path for delivery in deliveries):
        with unreadable(path):
            path.open("rb").close()
    files, progress = [], Progress("Reading", len(deliveries))
    calls = [(Stored(delivery.path), delivery.name, settings, folder) for delivery in deliveries]
    shared = shared_folder(workspace, settings.engine)
    with closing(submitted(settings.engine, shared, "reading", _read_if_sound, calls)) as results:
        for delivery, call, read in zip(deliveries, calls, results, strict=True):
            progress.step(delivery.name)
            files.append(read or _read(*call, workspace))
    return files


def _read_if_sound(file: Stored, name: str, settings: Settings, folder: Path) -> Read | None:
    try:
        return _read(file, name, settings, folder, None)
    except InputError:
        return None


def _read(file: Stored, name: str, settings: Settings, folder: Path, home: Path | None) -> Read:
    own, keys = own_folder(folder), Keys()
    keys.ids = Listing()
    tables = stage_file(file.path, name, settings, keys, home or own, own)
    for table in tables:
        if table.frames:
            table.spill()
        # The open file and the table of ids stay behind.
        body = Body(replace(table.cells, read=iter), [0])  # pyright: ignore[reportArgumentType]
        table.reading = replace(table.reading, body=body, keys=None)
    ids, names = pl.concat([pl.Series("id", dtype=pl.String), *keys.ids.new]), list(keys.names)
    ids.to_frame("id").write_parquet(own / _IDS, compression="lz4", statistics=False)
    lists = listed(ids, settings.engine.shards, folder)
    return Read(own, tables, lists, names, content_hash(file.path))


def _export_ids(connection: Connection, folder: Path) -> list[Path]:
    """The warehouse's are listed first, and so get the keys that they have."""
    [(count,)] = connection.execute("select count(*) from ids").fetchall()
    paths = []
    for last in range(0, count, IDS_A_FILE):
        paths.append(folder / f"ids after {last}.parquet")
        rows = f"(select key, id from ids where key > {last} and key <= {last + IDS_A_FILE})"
        export(connection, rows, paths[-1])
    return paths


def _list_known(path: Path, buckets: int, folder: Path) -> Listed:
    return listed(pl.read_parquet(path, glob=False).sort("key")["id"], buckets, folder)


def _exchange(
    engine: EngineSettings,
    file: Read,
    find: Callable[[], tuple[np.ndarray, np.ndarray]],
    names: Sequence[int],
    folder: Path,
) -> tuple[list[Staged], list[Path]]:
    """The file's tables under the warehouse's keys, and its new rows of `ids`."""
    (ids, firsts), own = find(), own_folder(folder)
    known = dict.fromkeys(("operation_id", "obligor_id"), pl.Series(np.insert(ids, 0, 0)))
    named = pl.Series([0, *names], dtype=pl.Int32)
    known |= dict.fromkeys((*NAMED, "state_code", "closing_code"), named)
    for path in (path for table in file.tables for path in table.parts):
        rows = pl.read_parquet(path, glob=False)
        rows = rows.with_columns(
            known[x].gather(rows[x]).alias(x) for x in known if x in rows.columns
        )
        rows.write_parquet(
            own / path.name, compression="lz4", statistics=False, row_group_size=_ROW_GROUP
        )
    texts = pl.read_parquet(file.folder / _IDS, glob=False).with_columns(key=pl.Series(ids))
    tables = [replace(table, parts=[own / x.name for x in table.parts]) for table in file.tables]
    for table in tables:
        table.repeats = table.repeats_an_operation()
    return tables, _write_ids(texts[firsts], engine, own)


def _write_ids(rows: pl.DataFrame, engine: EngineSettings, folder: Path) -> list[Path]:
    paths = []
    with started(engine, None) as connection:
        execute(connection, "sql/warehouse/print_of.sql")
        for some in rows.iter_slices(IDS_A_FILE):
            paths.append(folder / f"ids {len(paths)}.parquet")
            with lent(connection, {"added": some}):
                export(connection, "(select key, id, print_of(id) from added)", paths[-1])
    return paths
