"""The files on offer, and what the warehouse's log of loads says about each."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...schemas.errors import InputError
from ...schemas.settings import EngineSettings, Settings
from ..reading.dates import month_in_name
from ..runtime.hashes import file_hash
from ..warehouse.session import Connection
from .arrivals import Stamp, files_in, still_stamps
from .columns import DRIVER, find_columns

CONTROL_SUFFIXES = (".ctl", ".control")


@dataclass(frozen=True)
class Delivery:
    """A file. `named` says that the user gave its own path rather than its folder's.

    `known` says that it was loaded before, `months` which of its months still stand, and
    `misread` what the settings would now read differently in it. One fetched from the database
    has the `month` that was asked for. `stamp` is the file's size and time before it was read.
    `sha256` reads it when first called.
    """

    path: Path
    name: str
    sha256: Callable[[], str]
    named: bool
    known: bool = False
    months: frozenset[int] = frozenset()
    misread: str | None = None
    month: int | None = None
    stamp: Stamp | None = None


def find_files(workspace: Path, paths: Sequence[Path], engine: EngineSettings) -> list[Delivery]:
    found: dict[Path, tuple[Path, Path]] = {}
    for given in paths:
        for path in files_in(given, workspace) if given.is_dir() else [given]:
            if path.suffix.lower() not in CONTROL_SUFFIXES:
                found.setdefault(path.resolve(), (path, given))
    stamps = dict(
        zip(found, still_stamps([path for path, _ in found.values()], engine), strict=True)
    )

    def delivery(path: Path, given: Path) -> Delivery:
        name = path.relative_to(given).as_posix() if path != given else path.name
        # A name that is not valid text must still be printable and storable.
        name = os.fsencode(name).decode(errors="replace")
        return Delivery(
            path,
            name,
            cache(partial(file_hash, path.resolve(), workspace)),
            named=path == given,
            stamp=stamps[path.resolve()],
        )

    return [delivery(*pair) for pair in found.values()]


def with_hash(delivery: Delivery, workspace: Path, sha256: str) -> Delivery:
    """As a worker found it. Ask for it only once the file's `stamp` is known to hold."""
    if delivery.stamp is None:
        return delivery
    remembered = partial(file_hash, delivery.path.resolve(), workspace, sha256)
    return replace(delivery, sha256=cache(remembered))


@contextmanager
def hashed(deliveries: Sequence[Delivery], threads: int) -> Iterator[Iterator[Delivery]]:
    """Each once its hash is known. They are hashed in the background."""
    pool = ThreadPoolExecutor(min(threads, os.cpu_count() or 1))
    try:
        hashes = pool.map(lambda delivery: delivery.sha256(), deliveries)
        yield (delivery for delivery, _ in zip(deliveries, hashes, strict=True))
    finally:
        pool.shutdown(cancel_futures=True)


def recognise(
    connection: Connection, deliveries: Sequence[Delivery], settings: Settings
) -> list[Delivery]:
    """Look each file up by its content, and by its name too if its month came from there."""
    loads: defaultdict[str, list[tuple[str, list[int]]]] = defaultdict(list)
    for sha256, reading, months in connection.execute(
        """select sha256, reading, list(month) filter (not replaced)
        from loads join load_months using (load_id) group by load_id, sha256, reading"""
    ).fetchall():
        loads[sha256].append((reading, months or []))
    return [_recognised(delivery, loads[delivery.sha256()], settings) for delivery in deliveries]


def _recognised(
    delivery: Delivery, loads: list[tuple[str, list[int]]], settings: Settings
) -> Delivery:
    named_month = month_in_name(delivery.name)
    same = [
        (reading, months)
        for text, months in loads
        if (reading := json.loads(text))["file_month"] in (None, named_month) or named_month is None
    ]
    changes = (_change(delivery, reading, settings) for reading, months in same if months)
    return replace(
        delivery,
        known=bool(same),
        months=frozenset(month for _, months in same for month in months),
        misread=next(filter(None, changes), None),
    )


def meaning(columns: Collection[str], settings: Settings) -> dict[str, Any]:
    """The settings that change what any file with these columns says."""
    options = settings.input
    return {
        "percent": sorted(set(options.percent) & set(columns)),
        "layout": options.layout,
        "history_end": options.history_end if options.layout == "history" else None,
        "fractions": sorted(set(options.fractions) & set(columns)) or None,
        "rate_period": options.rate_period if "interest_rate" in columns else None,
        "implied_decimals": options.implied_decimals or None,
        "wide_values": options.wide_values if options.layout == "wide" else None,
    }


def _change(delivery: Delivery, reading: dict[str, Any], settings: Settings) -> str | None:
    try:
        columns = find_columns(delivery.name, reading["headers"], settings)
    except InputError:
        # The settings have moved on to a newer layout, and say nothing of this file.
        return None
    for name in sorted({*columns, *reading["columns"]}):
        # Format 1 knew fewer of the usual headers, and a file that it loaded stays as it is.
        given = getattr(settings.columns, name, True)
        if columns.get(name) != reading["columns"].get(name) and (given or "format" in reading):
            if name == DRIVER + settings.static_pool.purpose_column:
                return "[static_pool] portfolios"
            return "[pd_model] drivers" if name.startswith(DRIVER) else f"[columns] {name}"
    for key, value in meaning(columns, settings).items():
        if value != reading["meaning"].get(key):
            return f"[input] {key}"
    for key, value in reading["relied_on"].items():
        if json.loads(json.dumps(getattr(settings.input, key))) not in (None, value):
            return f"[input] {key}"
    return None
