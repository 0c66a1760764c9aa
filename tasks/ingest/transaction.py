"""The one transaction in which files enter the warehouse and its spells catch up."""

import datetime as dt
import json
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...schemas.errors import BusyError, InputError
from ...schemas.months import month_name, month_ranges
from ...schemas.settings import Settings
from ...schemas.text import Text
from ..reading import limits
from ..reading.dates import month_in_name
from ..reading.words import plain
from ..runtime.progress import Progress, log
from ..runtime.workspace import WAREHOUSE, scratch
from ..warehouse.connection import connect, for_size
from ..warehouse.instances import release_blocks
from ..warehouse.session import Connection, execute
from ..warehouse.upkeep import Upkeep, kept_up
from .arrivals import stamp_of
from .backlog import Backlog
from .checks import doubts_of_book, renamed_ids, require_few_names, require_same_ids, require_span
from .controls import require_control_totals, require_whole_last_line
from .deliveries import Delivery, hashed
from .extract import Staged, stage_file
from .ids import Ids
from .keys import Keys
from .loaded import Loaded
from .merge import incoming, incoming_months, merge, supersede
from .rules import apply_rules, rules_of
from .understood import in_brief, in_full

_READERS, _ROWS_A_RELEASE = 2, 4_000_000
Files = Generator[tuple[Delivery, list[Staged]]]


def load_all(
    warehouse: Path,
    workspace: Path,
    settings: Settings,
    deliveries: Sequence[Delivery],
    parts: Sequence[Delivery],
    *,
    replace: bool,
    check: bool,
    cluster: bool,
) -> Loaded:
    engine = for_size(settings.engine, warehouse, (each.path for each in (*deliveries, *parts)))
    elsewhere = None
    if cluster and not (workspace / WAREHOUSE).exists():
        from .remote_spells import SpellsOnWorkers

        elsewhere = SpellsOnWorkers(warehouse, workspace, settings.engine)
    with (
        scratch(workspace) as folder,
        connect(warehouse, engine, write=True, workspace=workspace) as connection,
    ):
        connection.begin()
        execute(connection, "sql/ingest/macros.sql")
        keys = Keys.of(connection)
        with kept_up(connection, json.loads(rules_of(settings)), elsewhere) as upkeep:
            load = _Load(
                connection, keys, upkeep, workspace, folder, settings, replace, check, cluster
            )
            load.run(deliveries, parts)
        if not check:
            # The commit then goes straight into the file, without being written to the log first.
            connection.execute("set checkpoint_threshold = '0b'")
            connection.commit()
            connection.execute("checkpoint")
    return load.loaded


@dataclass
class _Load:
    connection: Connection
    keys: Keys
    upkeep: Upkeep
    workspace: Path
    scratch: Path
    settings: Settings
    replace: bool
    check: bool
    cluster: bool
    loaded: Loaded = field(default_factory=Loaded)
    held: set[int] = field(default_factory=set)
    given: set[int] = field(default_factory=set)
    replaced: set[int] = field(default_factory=set)
    layouts: set[tuple[str, ...]] = field(default_factory=set)
    few_days: bool = False
    readings: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.backlog = Backlog(self.connection, self.keys, self.workspace, self.upkeep)

    def run(self, deliveries: Sequence[Delivery], parts: Sequence[Delivery]) -> None:
        self.upkeep.changed.update(apply_rules(self.connection, self.settings))
        self.held = {m for (m,) in self.connection.execute("select month from months").fetchall()}
        latest = self.connection.execute("select reading from loads order by load_id desc limit 3")
        self.readings = [json.loads(text) for (text,) in latest.fetchall()[::-1]]
        progress = Progress("Loading", len(deliveries))
        # The same file may lie in two places, and is another only if its name gives another month.
        first_seen: dict[tuple[str, int | None], Path] = {}
        released = 0
        with closing(self._staged(deliveries)) as tables:
            for delivery, staged in tables:
                progress.step(delivery.name)
                content = delivery.sha256(), _file_month(delivery, staged)
                if first_seen.setdefault(content, delivery.path) == delivery.path:
                    self._take(delivery, staged)
                if self.loaded.added - released >= _ROWS_A_RELEASE:
                    release_blocks(self.connection, self.settings.engine)
                    released = self.loaded.added
        self.loaded.files = len(set(first_seen.values()))
        seen = {sha256 for sha256, _ in first_seen}
        kept = {x.sha256(): x for x in parts if x.months & self.replaced and x.sha256() not in seen}
        with closing(self._staged(list(kept.values()))) as tables:
            for part, staged in tables:
                self._keep(part, staged)
        self.backlog.store()
        if self.replaced:
            self._count_replaced()
        if not self.check:
            self.keys.save(self.connection, self.workspace, self.upkeep.reader.ids)
        # The table of ids is the load's largest, and the spells need its memory.
        self.keys.ids = Ids()
        self.upkeep.finish()
        if self.given:
            self._check_book(min(self.given))
        self.loaded.months, self.loaded.replaced = sorted(self.given), sorted(self.replaced)

    def _staged(self, deliveries: Sequence[Delivery]) -> Generator[tuple[Delivery, Staged]]:
        """Each table, with its keys in the warehouse. The next are read while it is stored."""
        read = self._read_on_cluster if self.cluster and deliveries else self._read_here
        with closing(read(deliveries)) as files:
            for delivery, tables in files:
                self._require_whole(delivery, tables)
                self.keys.store_names(self.connection)
                while tables:
                    yield delivery, tables.pop(0)

    def _read_here(self, deliveries: Sequence[Delivery]) -> Files:
        with hashed(deliveries, threads=1) as known, ThreadPoolExecutor(_READERS) as readers:
            # The first files are parsed while the ids are recalled, and wait to look any up.
            with self.keys.ids.lock:
                ahead = deque(readers.submit(self._read, x) for x in deliveries[:_READERS])
                if ahead:
                    self.keys.recall(self.connection, self.workspace, self.upkeep.reader.ids)
            if deliveries and self.held and not self.replace:
                self.upkeep.prepare()
            for place in range(len(deliveries)):
                tables = ahead.popleft().result()
                ahead.extend(
                    readers.submit(self._read, x) for x in deliveries[place + _READERS :][:1]
                )
                yield next(known), tables

    def _read_on_cluster(self, deliveries: Sequence[Delivery]) -> Files:
        from .remote import read_on_workers

        return read_on_workers(
            self.connection, self.keys, self.workspace, self.settings, deliveries
        )

    def _read(self, file: Delivery) -> list[Staged]:
        return stage_file(
            file.path, file.name, self.settings, self.keys, self.workspace, self.scratch
        )

    def _require_whole(self, delivery: Delivery, tables: Sequence[Staged]) -> None:
        if delivery.stamp not in (None, stamp_of(delivery.path)):
            raise BusyError(
                f"{delivery.name} changed while it was read, so nothing was loaded. Try again "
                "when it is whole."
            )
        require_control_totals(delivery.path, tables)

    def _months(self, staged: Staged) -> dict[int, int]:
        history = self.settings.input.layout == "history"
        return incoming_months(self.connection) if history else staged.months

    def _take(self, delivery: Delivery, staged: Staged) -> None:
        if self._is_plain(staged):
            self._require_fit(delivery, staged, staged.months)
            self.backlog.add(staged)
            self._log(delivery, staged, staged.months, sum(staged.months.values()))
        else:
            with self._incoming(staged):
                self._add(delivery, staged, self._months(staged))

    def _is_plain(self, staged: Staged) -> bool:
        """Whether it is one new month, of which SQL need ask nothing."""
        return (
            len(staged.months) == 1
            and self.held.isdisjoint(staged.months)
            and self.settings.input.layout != "history"
            and len(self.keys.names) <= limits.GRADES
            and not (staged.parts or staged.repeats_an_operation())
        )

    def _incoming(self, staged: Staged) -> AbstractContextManager[None]:
        self.backlog.store()
        return incoming(self.connection, staged, self.workspace)

    def _require_fit(self, delivery: Delivery, staged: Staged, months: dict[int, int]) -> None:
        name = staged.cells.name
        if not months:
            raise InputError(f"{name} has no row by [input] history_end. Correct that setting.")
        if delivery.month is not None and months.keys() != {delivery.month}:
            raise InputError(
                f"[source] query gave rows of {month_ranges(sorted(months))} when asked for "
                f"{month_name(delivery.month)}. Nothing was loaded. Correct the query."
            )
        alike = [x for x in self.readings[-3:] if x["headers"] == staged.cells.header.names]
        ended = len(alike) > 1 and all(reading.get("ends_line") for reading in alike)
        require_whole_last_line(staged, others_end_theirs=ended)
        require_span(name, self.held.union(months))

    def _add(self, delivery: Delivery, staged: Staged, months: dict[int, int]) -> None:
        self._require_fit(delivery, staged, months)
        if len(self.keys.names) > limits.GRADES:
            require_few_names(self.connection, staged.cells.name, "incoming")
        if self.replace and (restated := (months.keys() & self.held) - self.given):
            supersede(self.connection, restated)
            self.replaced |= restated
            self.held -= restated
        added = merge(
            self.connection,
            staged,
            self.workspace,
            months=months.keys(),
            overlap=bool(months.keys() & self.held),
            replacing=self.replace,
        )
        self.upkeep.changed.update(months)
        self._log(delivery, staged, months, added)

    def _keep(self, part: Delivery, staged: Staged) -> None:
        """Take a loaded file's rows again in each replaced month with none of its operations."""
        with self._incoming(staged):
            shared = self.connection.execute(
                "select distinct month from incoming semi join coded_records using (operation_id, "
                "month)"
            ).fetchall()
            wanted = (part.months & self.replaced) - {month for (month,) in shared}
            if months := {x: rows for x, rows in self._months(staged).items() if x in wanted}:
                self._add(part, staged, months)

    def _log(self, delivery: Delivery, staged: Staged, months: dict[int, int], added: int) -> None:
        cells, rows = staged.cells, sum(months.values())
        self.held |= months.keys()
        self.given |= months.keys()
        self.few_days |= ("days_past_due", "small") in staged.reading.memory
        self.readings.append(staged.record() | {"file_month": _file_month(delivery, staged)})
        self.backlog.logged.append(
            {
                "file": cells.name,
                "sha256": delivery.sha256(),
                "added": added,
                "loaded_at": dt.datetime.now(dt.UTC).replace(tzinfo=None),
                "reading": json.dumps(self.readings[-1]),
                "months": list(months),
                "rows": list(months.values()),
            }
        )
        self.loaded.rows += rows
        self.loaded.added += added
        self.loaded.repeated += rows - added
        if (layout := (cells.form, *cells.header.names)) not in self.layouts:
            self.layouts.add(layout)
            self.loaded.layouts[f"{cells.name}: {cells.form}"] = in_full(staged)
            if brief := "; ".join(
                filter(None, [cells.form * ("and not" in cells.form), in_brief(staged)])
            ):
                log.info("%s: %s", cells.name, brief)
        if passed_over := cells.account():
            log.info("%s: passed over %s", cells.name, passed_over)
        if rows > added:
            plural = "s" * (rows - added > 1)
            log.warning(
                "%s: %s repeated row%s, counted once", cells.name, f"{rows - added:,}", plural
            )
        for doubt in cells.doubts:
            self._warn(f"{cells.name}: ", doubt)

    def _warn(self, opening: str, doubt: Text) -> None:
        """Kept with the last load, so that the run's summary repeats it."""
        log.warning("%s%s", opening, doubt)
        self.backlog.store()
        self.connection.execute(
            "insert into load_doubts select max(load_id), $en, $pt from loads", vars(doubt)
        )

    def _check_book(self, first: int) -> None:
        elsewhere = self.upkeep.elsewhere
        renamed = elsewhere.renamed if elsewhere else renamed_ids(self.connection, first)
        require_same_ids(renamed, self.settings.quality.accept_exits)
        names, segments = self.keys.names, []
        # Most books have few names and no two alike, which spares a search of all their spells.
        if len(names) > limits.GRADES or len(set(map(plain, names))) < len(names):
            book = "With these files the book"
            segments = require_few_names(self.connection, book, "coded_spells")
        for doubt in doubts_of_book(self.connection, segments, first, few_days=self.few_days):
            self._warn("", doubt)

    def _count_replaced(self) -> None:
        loaded = self.loaded
        [(loaded.removed, loaded.changed, before)] = execute(
            self.connection, "sql/ingest/replaced_rows.sql"
        )
        loaded.added -= before - loaded.removed
        self.connection.execute(
            "update loads set removed = $removed where load_id = (select max(load_id) from loads)",
            {"removed": loaded.removed},
        )


def _file_month(delivery: Delivery, staged: Staged) -> int | None:
    return None if "month" in staged.reading.columns else month_in_name(delivery.name)
